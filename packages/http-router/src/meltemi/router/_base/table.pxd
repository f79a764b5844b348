cdef class Matcher:
    cdef object pattern
    cdef dict routes
    cdef tuple literals, parameters

    cdef match(self, path, list segments)

cdef class Table:
    cdef dict plain, trees
    cdef object longer
    cdef set first_segments

    cpdef find(self, path, method, declined=*)
