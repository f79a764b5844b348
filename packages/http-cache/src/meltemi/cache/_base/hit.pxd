cdef class Answer:
    cdef readonly object snapshot, response
    cdef readonly double until

cdef class BasePage:
    cdef public object absent, _etag
    cdef public Answer _whole, _not_modified

    cpdef fresh_response(self, request, environ)

cdef class BaseResource:
    cdef public object host, scheme, prefix, only_key, namespace, route

cdef class BaseMiddleware:
    cdef public dict _latest
    cdef public set _uncached
    cdef public object _load, _stats
