from .request cimport BaseRoutedRequest
from .table cimport Table

cdef class BasePlan:
    cdef public Table table
    cdef public dict mounts
    cdef public list stems, before, after
    cdef public tuple prefixes
    cdef public object profiler, parsing, powered_by
    cdef public bint current

    cpdef dispatch(self, BaseRoutedRequest request, following)
    cpdef resolve(self, BaseRoutedRequest request)
    cpdef find_mounted(self, path, method)
    cpdef under(self, path)
    cpdef enter(self, BaseRoutedRequest request, prefix, match)
    cdef finish(self, BaseRoutedRequest request, response)

cdef class Entrance:
    cdef BasePlan known
    cdef object make_plan

    cpdef BasePlan plan(self)
