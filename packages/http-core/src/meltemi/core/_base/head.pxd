cdef class Head:
    cdef readonly tuple pairs, default, wire, bodiless
    cdef readonly dict fields, steps
    cdef public tuple sized
    cdef public Py_ssize_t size
