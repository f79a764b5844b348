"""Two kinds of property."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class lazy(Generic[T]):
    """PERF: `functools.cached_property` without the lock that it takes on Python 3.11."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute

    def __get__(self, instance: object, owner: type | None = None) -> T:
        value = instance.__dict__[self._compute.__name__] = self._compute(instance)
        return value


class _Overridable:
    """A property without `__set__`, which an attribute of the instance therefore hides."""

    def __init__(self, original: property) -> None:
        self.__doc__, self._get = original.__doc__, original.__get__

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        return self._get(instance, owner)


def overridable(*names: str) -> Callable[[type[T]], type[T]]:
    """Return a class decorator that lets assignment hide the read-only properties `names`."""

    def decorate(cls: type[T]) -> type[T]:
        for name in names:
            setattr(cls, name, _Overridable(getattr(cls, name)))
        return cls

    return decorate
