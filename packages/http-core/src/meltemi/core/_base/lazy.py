"""Attributes that are computed on first use."""

from collections.abc import Callable
from typing import Any


class Lazy:
    """A `functools.cached_property` without its costs.

    On Python 3.11 that one holds a lock shared by all instances, so one slow upload would stall
    every other thread's `request.form`.
    """

    def __init__(self, compute: Callable[[Any], Any]) -> None:
        self.compute = compute
        self.__doc__ = compute.__doc__

    def __set_name__(self, owner: object, name: object) -> None:
        self.name: Any = name

    def __get__(self, instance: object, owner: object) -> Any:
        if instance is None:
            return self
        compute = self.compute
        value = compute(instance)
        setattr(instance, self.name, value)
        return value
