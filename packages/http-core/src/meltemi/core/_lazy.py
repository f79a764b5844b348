"""Attributes that are computed on first use."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from functools import cached_property as assignable
    from functools import cached_property as lazy
else:

    def assignable(get: Callable[[Any], Any]) -> property:
        """A property whose assigned value is kept under `_name`, for `get` to look at first.

        It is for what takes less time to work out than `lazy` takes to keep it.
        """
        slot = "_" + get.__name__
        return property(
            get,
            lambda self, value: setattr(self, slot, value),
            lambda self: setattr(self, slot, None),
        )

    class lazy:
        """A `functools.cached_property` without its costs.

        On Python 3.11 that one holds a lock shared by all instances, so one slow upload
        would stall every other thread's `request.form`.
        """

        def __init__(self, compute: Callable[[Any], Any]) -> None:
            self.compute = compute
            self.__doc__ = compute.__doc__

        def __set_name__(self, owner: type, name: str) -> None:
            self.name = name

        def __get__(self, instance: object, owner: type | None = None) -> Any:
            if instance is None:
                return self
            compute = self.compute
            value = compute(instance)
            setattr(instance, self.name, value)
            return value


__all__ = ["assignable", "lazy"]
