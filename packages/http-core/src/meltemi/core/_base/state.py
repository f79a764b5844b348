"""Copying and pickling an object that has fields in a C type."""

from types import GetSetDescriptorType
from typing import Any

_PUBLIC_FIELDS = ("environ", "method", "encoding", "options", "buffer")


def state_of(instance: object) -> Any:
    """As `object.__getstate__`, with those fields among the slots."""
    state: Any = object.__getstate__(instance)
    attributes, slots = state if isinstance(state, tuple) else (state, {})
    for kind in type(instance).__mro__:
        for name, member in vars(kind).items():
            is_field = name in _PUBLIC_FIELDS or (name[0] == "_" and name[1] != "_")
            if is_field and isinstance(member, GetSetDescriptorType):
                slots.setdefault(name, getattr(instance, name))
    return attributes, slots
