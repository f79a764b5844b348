from .request cimport BaseRoutedRequest
from .table cimport Table

cdef class BasePlan:
    cdef public bint current
    cdef public Table table, reach
    cdef public dict mounts
    cdef public list stems, before, after
    cdef public set contested
    cdef public tuple prefixes
    cdef public object profiler, powered_by

    cpdef dispatch(self, BaseRoutedRequest request, following)
    cpdef resolve(self, BaseRoutedRequest request)
    cpdef enter(self, BaseRoutedRequest request, prefix, match)
    cdef find_mounted(self, path, method)
    cdef finish(self, BaseRoutedRequest request, response)
