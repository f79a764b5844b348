from .request cimport BaseRequest
from .response cimport BaseResponse

cdef class BaseApplication:
    cdef public object _layout, _new_request, _response_class, _first, _following
    cdef public list _overridden
