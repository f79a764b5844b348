"""The usual datetime, in UTC or without a zone, written digit by digit. See datetimes.py."""

from cpython.datetime cimport datetime, import_datetime
from cpython.unicode cimport PyUnicode_DecodeASCII
from libc.string cimport memcpy

from datetime import UTC

from .._dates import iso_datetime

import_datetime()

cdef object utc = UTC


cdef inline void put_pair(char* place, int number) noexcept:
    place[0], place[1] = c"0" + number // 10, c"0" + number % 10


def datetime_text(datetime value not None):
    cdef char[20] text
    zone = value.tzinfo
    if (zone is not None and zone is not utc) or value.year == 1:
        return iso_datetime(value)
    memcpy(text, b"0000-00-00T00:00:00Z", 20)
    put_pair(text, value.year // 100)
    put_pair(text + 2, value.year % 100)
    put_pair(text + 5, value.month)
    put_pair(text + 8, value.day)
    put_pair(text + 11, value.hour)
    put_pair(text + 14, value.minute)
    put_pair(text + 17, value.second)
    return PyUnicode_DecodeASCII(text, 19 if zone is None else 20, NULL)
