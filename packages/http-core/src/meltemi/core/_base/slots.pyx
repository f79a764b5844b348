"""What Cython has no way to declare about a type. slots.py says what each function is for.

Unlike a `cdef public` field, a slot is missing after `del`, which `mock.patch` relies on, and the
interpreter reads it without a call. It may be NULL, so C code must reach it through `this`.
"""

from cpython.mem cimport PyMem_RawCalloc
from cpython.object cimport PyObject, PyTypeObject
from cpython.type cimport PyType_Modified

cdef extern from "structmember.h":
    ctypedef struct PyMemberDef:
        const char* name
        int type
        Py_ssize_t offset
    int T_OBJECT_EX
    object PyDescr_NewMember(PyTypeObject* kind, PyMemberDef* member)

cdef extern from *:
    """
    static void inherit_dict_lookups(PyTypeObject *kind) {
        kind->tp_as_mapping->mp_subscript = PyDict_Type.tp_as_mapping->mp_subscript;
        kind->tp_as_sequence->sq_contains = PyDict_Type.tp_as_sequence->sq_contains;
    }
    """
    void inherit_dict_lookups(PyTypeObject* kind)

cdef list names_in_use = []


cdef class Allocator:
    cdef object kind

    def __init__(self, kind):
        self.kind = kind

    def allocate(self):
        cdef type kind = <type>self.kind  # unchecked, since it may have a metaclass
        return kind.__new__(kind)


def allocator(kind):
    return Allocator(kind).allocate


def reserve(kind, names):
    pass


def as_slots(type kind, *names):
    cdef PyMemberDef* member
    cdef Py_ssize_t index
    cdef bytes encoded
    for name in names:
        probe, mark, encoded = kind.__new__(kind), object(), name.encode()
        setattr(probe, name, mark)
        for index in range((<PyTypeObject*>kind).tp_basicsize // sizeof(PyObject*)):
            if (<PyObject**><PyObject*>probe)[index] == <PyObject*>mark:
                break
        else:
            raise TypeError(f"{kind.__name__} has no C field {name}.")
        member = <PyMemberDef*>PyMem_RawCalloc(1, sizeof(PyMemberDef))  # it lives as the type does
        if member == NULL:
            raise MemoryError
        names_in_use.append(encoded)
        member.name, member.type, member.offset = encoded, T_OBJECT_EX, index * sizeof(PyObject*)
        (<dict>(<PyTypeObject*>kind).tp_dict)[name] = PyDescr_NewMember(<PyTypeObject*>kind, member)
        PyType_Modified(kind)


def with_dict_speed(kind):
    if kind.__getitem__ is dict.__getitem__ and kind.__contains__ is dict.__contains__:
        inherit_dict_lookups(<PyTypeObject*>kind)
