cdef class Converter:
    cdef object rules
