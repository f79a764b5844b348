from meltemi.core._base.request cimport BaseRequest
from meltemi.core._base.response cimport BaseResponse

cdef class BaseRoutedRequest(BaseRequest):
    cdef public object _plan, _matched, _script_name, _profiled, _has_own_limit
    cdef public object _args, _form, _routed_form, _json
    cdef public object _finished, _streaming, _write_early
    cdef public tuple _match

    cdef _parsing(self)
