"""Copying, pickling and inspecting objects whose base class may be a C type."""

from collections.abc import Callable
from types import GetSetDescriptorType, MemberDescriptorType
from typing import Any


class Copyable:
    """Gives `copy` and `pickle` the C fields too."""

    __slots__ = ()

    def __getstate__(self) -> Any:
        state: Any = object.__getstate__(self)
        attributes, slots = state if isinstance(state, tuple) else (state, {})
        for kind in type(self).__mro__:
            for name, member in vars(kind).items():
                is_field = isinstance(member, MemberDescriptorType) or (
                    isinstance(member, GetSetDescriptorType) and name[0] == "_"
                )
                if is_field and not name.startswith("__") and hasattr(self, name):
                    slots.setdefault(name, getattr(self, name))
        return attributes, slots

    def __reduce_ex__(self, protocol: Any) -> Any:
        return object.__reduce_ex__(self, max(protocol, 2))  # the older ones refuse C types


class CallSignature:
    """As `__signature__`, it tells `inspect` how instances are called, which a C type cannot."""

    def __init__(self, like: Callable[..., object]) -> None:
        self._like = like

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        from inspect import isfunction, signature

        overridden = instance is None or isfunction(type(instance).__call__)
        return None if overridden else signature(self._like)
