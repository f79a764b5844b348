from .head cimport Head

cdef class BaseResponse:
    cdef public object buffer, encoding, stream, _headers, _cookies
    cdef public Head _head
    cdef public object _room, _has_text

    cdef _send(self, start_response)
    cpdef list _checked_headers(self, length)

cpdef bint add_new_header(BaseResponse response, name, value) except -1
cpdef header_fields(BaseResponse response)

cdef Head no_head
cdef object allocate, plain_class
cdef dict heads
cdef list lengths
