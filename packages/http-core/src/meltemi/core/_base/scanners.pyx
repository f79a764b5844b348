"""The compiled twin of scanners.py, which says what these functions do."""

from cpython.dict cimport PyDict_GetItemWithError, PyDict_SetDefault, PyDict_SetItem
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.object cimport PyObject
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.string cimport memcmp, memcpy

cdef extern from "Python.h":
    object PyUnicode_New(Py_ssize_t size, unsigned int largest)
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
                name = _name(room, _unescape(data, start, equals, room))
                value = _text(room, _unescape(data, equals + 1, end, room))
                earlier = PyDict_GetItemWithError(fields, name)
                if earlier == NULL:
                    PyDict_SetItem(fields, name, [value])
                else:
                    (<object>earlier).append(value)
            start = end + 1
    finally:
        PyMem_Free(room)
    return True


cdef Py_ssize_t _unescape(
    const unsigned char* data, Py_ssize_t at, Py_ssize_t end, char* room
) noexcept:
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
    return size


cdef str _text(const char* data, Py_ssize_t size):
    cdef Py_ssize_t at
    cdef char bits = 0
    for at in range(size):
        bits |= data[at]
    if bits & 0x80 or size < 2:
        return PyUnicode_DecodeUTF8(data, size, "replace")
    text = PyUnicode_New(size, 127)
    memcpy(<void*>PyUnicode_1BYTE_DATA(text), data, size)
    return <str>text


cdef list recent_names = [""] * 256


cdef str _name(const char* data, Py_ssize_t size):
    """Requests repeat a few names, and one that is kept need not be made and hashed again."""
    cdef Py_ssize_t at
    cdef unsigned char place = 0
    if size > 32:
        return _text(data, size)
    for at in range(size):
        place = place * 31 + data[at]
    name = <str>recent_names[place]
    if PyUnicode_GET_LENGTH(name) != size or memcmp(PyUnicode_1BYTE_DATA(name), data, size):
        name = _text(data, size)
        if PyUnicode_IS_ASCII(name):
            recent_names[place] = name
    return name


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
            name = _name(<const char*>data + start, equals - start)
            value = _text(<const char*>data + equals + 1, end - equals - 1)
            PyDict_SetDefault(cookies, name, value)
        start = end + 1
        if start < size and data[start] == c" ":
            start += 1
    return cookies
