"""The compiled twin of scanners.py, which says what these functions do."""

from cpython.dict cimport PyDict_GetItemWithError, PyDict_SetDefault, PyDict_SetItem
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.object cimport PyObject
from cpython.unicode cimport PyUnicode_DecodeUTF8, PyUnicode_Substring

cdef extern from "Python.h":
    bint PyUnicode_IS_ASCII(object text)
    const unsigned char* PyUnicode_1BYTE_DATA(object text)
    Py_ssize_t PyUnicode_GET_LENGTH(object text)


def scan_fields(fields, text, bint blanks):
    if not (isinstance(fields, dict) and type(text) is str and PyUnicode_IS_ASCII(text)):
        return False
    cdef const unsigned char* data = PyUnicode_1BYTE_DATA(text)
    cdef Py_ssize_t size = PyUnicode_GET_LENGTH(text), start = 0, equals, end
    cdef PyObject* earlier
    cdef char* room = <char*>PyMem_Malloc(size + 1)  # unescaping never makes a text longer
    if room == NULL:
        raise MemoryError
    try:
        while start < size:
            equals = start
            while equals < size and data[equals] != c"=" and data[equals] != c"&":
                equals += 1
            end = equals
            while end < size and data[end] != c"&":
                end += 1
            if end > equals + 1 or (blanks and end > start):
                name = _unescaped(data, start, equals, room)
                value = _unescaped(data, equals + 1, end, room)
                earlier = PyDict_GetItemWithError(fields, name)
                if earlier == NULL:
                    PyDict_SetItem(fields, name, [value])
                else:
                    (<object>earlier).append(value)
            start = end + 1
    finally:
        PyMem_Free(room)
    return True


cdef str _unescaped(const unsigned char* data, Py_ssize_t at, Py_ssize_t end, char* room):
    cdef Py_ssize_t size = 0
    cdef int byte
    while at < end:
        byte = data[at]
        if byte == c"+":
            byte = c" "
        elif byte == c"%" and at + 2 < end and _digit(data[at + 1]) | _digit(data[at + 2]) >= 0:
            byte = _digit(data[at + 1]) * 16 + _digit(data[at + 2])
            at += 2
        room[size] = <char>byte
        size += 1
        at += 1
    return PyUnicode_DecodeUTF8(room, size, "replace")


cdef inline int _digit(int byte) noexcept:
    if c"0" <= byte <= c"9":
        return byte - 48
    byte |= 32
    return byte - 87 if c"a" <= byte <= c"f" else -1


def scan_cookies(header):
    if not (type(header) is str and PyUnicode_IS_ASCII(header)):
        return None
    cdef const unsigned char* data = PyUnicode_1BYTE_DATA(header)
    cdef Py_ssize_t size = PyUnicode_GET_LENGTH(header), start = 0, equals, end
    cdef dict cookies = {}
    while start < size:
        equals, end = -1, start
        while end < size and data[end] != c";":
            if data[end] == c" " or data[end] == c"\t" or data[end] == c'"':
                return None
            if equals < 0 and data[end] == c"=":
                equals = end
            end += 1
        if equals > start:
            name = PyUnicode_Substring(header, start, equals)
            PyDict_SetDefault(cookies, name, PyUnicode_Substring(header, equals + 1, end))
        start = end + 1
        if start < size and data[start] == c" ":
            start += 1
    return cookies
