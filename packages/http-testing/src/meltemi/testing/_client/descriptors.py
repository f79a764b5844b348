"""Two kinds of property."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class overridable(Generic[T]):
    """A property that gives way to an attribute, so that a subclass can use the name."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> T:
        return self if instance is None else self._compute(instance)  # type: ignore[return-value]


class lazy(overridable[T]):
    """PERF: `functools.cached_property` without the lock that it takes on Python 3.11."""

    def __get__(self, instance: object, owner: type | None = None) -> T:
        value = instance.__dict__[self._compute.__name__] = self._compute(instance)
        return value
