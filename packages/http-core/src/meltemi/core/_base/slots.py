"""The twin of `slots.pyx`. Python has no C fields, so most of this does nothing."""

from collections.abc import Callable
from functools import partial
from typing import Any


def allocator(kind: type) -> Callable[[], Any]:
    """Return the quickest way to make an instance without calling its `__init__`."""
    return partial(kind.__new__, kind)


def reserve(kind: type, names: str) -> None:
    """Make room in a class's instances for these attributes, which are separated by spaces.

    CPython learns up to 29 names from a class's first instances. One that is given any other
    needs a whole dictionary, which adds a tenth to a request. A few are left for applications.
    """
    attributes: Any = vars(object.__new__(kind))
    for name in names.split():
        attributes[name] = None


def as_slots(kind: type, *names: str) -> None:
    """Make public fields of a C type behave as `__slots__` do."""


def with_dict_speed(kind: type) -> None:
    """Let a dictionary subclass that overrides neither `[]` nor `in` do them without a call."""
