cdef class BaseRequest:
    cdef public object environ, method, encoding, options
    cdef public object _layout, _start_response, _owed, _own, _output, _closers, _session
    cdef public object _early_status, _caught
    cdef public object _path, _root_path, _scheme, _secure, _located, _body, _reader, _failure, _parts
    cdef public list _pending
