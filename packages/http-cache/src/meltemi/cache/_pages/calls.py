"""Telling one call of a cached handler from the others that can answer at its URL."""

import weakref
from contextlib import suppress
from functools import partial
from inspect import isclass, isfunction, ismethod, ismodule, unwrap
from itertools import islice
from typing import Any

from meltemi.core import HTTPRequest
from meltemi.core.plumbing import matched_route

from .._storage import digest
from .keys import name_of, route_name, spelt

_DEPTH = 3  # reaches the name in `Page(User("ann"))`
_MOST_ITEMS = 50


class Calls:
    """The calls of one handler.

    Its name and its arguments tell them apart. Where other code chooses the handler, so does what
    is bound to it: the closures of one factory, or the methods of two objects, have one name.
    """

    def __init__(self, handler: Any) -> None:
        code = getattr(unwrap(handler), "__code__", None)
        self._is_method = (
            code is not None
            and code.co_varnames[:1] in (("self",), ("cls",))
            and not ismethod(handler)
        )
        self._name = f"{name_of(handler)}:{code.co_firstlineno if code else 0}:"
        self._bound = digest(_described(handler, _DEPTH + 1))
        self._owners: dict[int, str] = {}  # by id, for as long as each lives

    def split(
        self, request: HTTPRequest, args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> tuple[object, list[object]]:
        """Return a method's object, and what the handler is given beside that and its request."""
        owner = None
        if args and args[0] is not request:
            if getattr(args[0], "request", None) is request:  # made of the request, for this once
                owner, args = type(args[0]), args[1:]
            elif self._is_method:
                owner, args = args[0], args[1:]
        given = [arg for arg in args if arg is not request]
        return owner, given + [item for item in sorted(kwargs.items()) if item[1] is not request]

    def key(
        self, cached: object, request: HTTPRequest, owner: object, arguments: list[object]
    ) -> str | None:
        """Return what tells this call of `cached` from others at the same URL, if anything does."""
        route = matched_route(request)
        routed: Any = route and getattr(route.handler, "__func__", route.handler)
        values = spelt(arguments) if arguments else ""
        if values is None and routed is not cached:  # or else converters made them of the path
            return None
        if routed is cached or unwrap(routed, stop=lambda each: each is cached) is cached:
            return f"{self._name}{route_name(route)}:{values}"
        return f"{self._name}{self._bound}{self._owner(owner)}:{values}"

    def _owner(self, owner: object) -> str:
        """Describe an object as it was at its first call, since it may count or remember things."""
        if owner is None:
            return ""
        text = self._owners.get(id(owner))
        if text is None:
            text = digest(_described(owner, _DEPTH))
            with suppress(TypeError):
                weakref.finalize(owner, self._owners.pop, id(owner), None)
                self._owners[id(owner)] = text
        return text


def _described(value: Any, depth: int) -> str:
    """Return the kind of a value and what it holds, in words that are the same in every worker."""
    if any("__class__" in vars(kind) for kind in type(value).__mro__[:-1]):
        return ""  # a lazy proxy, which a look would wake
    if isinstance(value, HTTPRequest) or ismodule(value):
        return ""
    if not isinstance(value, tuple | list | dict) and (text := spelt(value)) is not None:
        return text
    held = islice(_contents(value), _MOST_ITEMS) if depth else ()
    return f"{name_of(value)}({','.join([_described(item, depth - 1) for item in held])})"


def _contents(value: Any) -> list[object]:
    if isinstance(value, dict):
        return [part for item in [*islice(value.items(), _MOST_ITEMS)] for part in item]
    if isinstance(value, tuple | list):
        return [*value[:_MOST_ITEMS]]
    if isinstance(value, partial):
        return [value.func, *value.args, *_contents(value.keywords)]
    if ismethod(value):
        return [value.__self__]
    if isfunction(value):
        held = [*(value.__defaults__ or ()), *_contents(value.__kwdefaults__ or {})]
        for cell in value.__closure__ or ():
            with suppress(ValueError):  # a variable that has no value yet
                held.append(cell.cell_contents)
        return held
    if isclass(value):
        return _contents({name: item for name, item in vars(value).items() if name[:2] != "__"})
    with suppress(TypeError):
        state: Any = object.__getstate__(value)  # its attributes, and its slots if it has any
        parts = state if isinstance(state, tuple) else (state,)
        return [item for part in parts for item in _contents(part or {})]
    return []
