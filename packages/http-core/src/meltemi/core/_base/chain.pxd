from .request cimport BaseRequest

cdef class Link:
    cdef object middleware, following

cdef class Transforms:
    cdef readonly tuple transforms
    cdef list innermost_last
    cdef object plain_class, below

    cdef _step_head(self, BaseRequest request, result, depth)
