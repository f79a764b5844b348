cdef class Matcher:
    cdef readonly object pattern, target
    cdef tuple literals, parameters
    cdef Py_ssize_t size

    cdef match(self, path, list segments)

cdef class Table:
    cdef dict plain, trees
    cdef set first_segments

    cpdef find(self, path, method, declined=*)
    cpdef may_match(self, path)

cdef tuple candidates(tree, list segments)
