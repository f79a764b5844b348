cdef class Lazy:
    cdef object compute, name
    cdef dict __dict__
