cdef class Head:
    cdef readonly tuple pairs, wire, bodiless
    cdef readonly dict fields, steps
    cdef public tuple sized
    cdef public Py_ssize_t size

cdef class BaseResponse:
    cdef public object buffer, encoding, _headers, _cookies
    cdef public Head _head

    cdef _send(self, start_response)

cdef Head no_head
cdef type plain_class
cdef dict heads
