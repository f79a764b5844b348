"""Check that no public name or parameter of the last release is gone.

`api.txt` lists them, one name a line. It is compared with the imported packages and not with
their source, so a member may come from any base class, a compiled one too.
"""

import argparse
import ast
import inspect
import pkgutil
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import import_module
from inspect import Parameter, Signature
from pathlib import Path
from textwrap import dedent
from types import MethodType, ModuleType
from typing import Any

LISTING = Path(__file__).with_suffix(".txt")
PACKAGES = ("core", "router", "cache", "transforms", "session", "testing", "http")

_PROTOCOLS = {
    f"__{name}__"
    for name in (
        "call",
        "getitem",
        "setitem",
        "delitem",
        "contains",
        "iter",
        "len",
        "enter",
        "exit",
    )
}
_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_NAMED = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
_VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def public_modules() -> Iterator[ModuleType]:
    for package in (import_module(f"meltemi.{name}") for name in PACKAGES):
        yield package
        for module in pkgutil.iter_modules(package.__path__):
            if not module.name.startswith("_"):
                yield import_module(f"{package.__name__}.{module.name}")


def describe(modules: Iterable[ModuleType]) -> Iterator[str]:
    """Give lines such as `module:Class.method(a, b=..., *, c)`. A class is spelled out once."""
    seen = set()
    for module in modules:
        for name in sorted(_exports(module)):
            path, value = f"{module.__name__}:{name}", getattr(module, name)
            yield path + _parameters_as_text(value)
            if inspect.isclass(value) and _is_ours(value) and value not in seen:
                seen.add(value)
                for member in sorted(_members(value)):
                    yield f"{path}.{member}{_parameters_as_text(_bound(value, member))}"


def breaks(lines: Iterable[str]) -> Iterator[str]:
    """Say what a program written against these lines would now miss."""
    for line in lines:
        path, bracket, parameters = line.partition("(")
        owner, _, member = path.rpartition(".") if "." in path.partition(":")[2] else (path, "", "")
        try:
            value = pkgutil.resolve_name(owner)
        except (ImportError, AttributeError):
            if not member:  # a class that is gone has been reported by its own line
                yield f"{path} is gone"
            continue
        if member and not (inspect.isclass(value) and member in _members(value)):
            yield f"{path} is gone"
        elif bracket:
            released = _parse(bracket + parameters)
            changes = _changes(released, _bound(value, member) if member else value)
            yield from (f"{path} {change}" for change in changes)


def _changes(released: list[Parameter], function: Any) -> Iterator[str]:
    if not callable(function):
        yield "can no longer be called"
        return
    signature = _signature(function)
    if signature is None:  # it is compiled, and its pure form is checked
        return
    now = list(signature.parameters.values())
    kinds = {parameter.kind for parameter in now}
    by_position = [parameter for parameter in now if parameter.kind in _POSITIONAL]
    by_name = {parameter.name: parameter for parameter in now if parameter.kind in _NAMED}
    given = set()
    for position, old in enumerate(released):
        at_position = by_position[position] if position < len(by_position) else None
        new = by_name.get(old.name) if old.kind in _NAMED else at_position
        if old.kind in _VARIADIC:
            if old.kind not in kinds:
                yield f"no longer takes {old}"
        elif new is None:
            needed = {Parameter.VAR_KEYWORD} if old.kind in _NAMED else set()
            needed |= {Parameter.VAR_POSITIONAL} if old.kind in _POSITIONAL else set()
            if not needed <= kinds:
                yield f"no longer takes {old.name}"
        elif old.kind in _POSITIONAL and new is not at_position:
            yield f"has moved {old.name}"
        if new is not None and old.kind not in _VARIADIC and old.default is old.empty:
            given.add(new.name)
    for new in now:
        if new.default is new.empty and new.kind not in _VARIADIC and new.name not in given:
            yield f"now requires {new.name}"


def _exports(module: ModuleType) -> Iterable[str]:
    if hasattr(module, "__all__"):
        return list(module.__all__)
    return [
        name
        for name, value in vars(module).items()
        if not name.startswith("_")
        and not inspect.ismodule(value)
        and (_is_ours(value) or name.isupper())
    ]


@cache
def _members(cls: type) -> set[str]:
    """What its instances have: methods, properties, slots, and declared or assigned attributes."""
    names: set[str] = set()
    for base in cls.__mro__:
        if base not in (object, BaseException):
            names.update(vars(base))
        if _is_ours(base):
            names.update(inspect.get_annotations(base), _assigned_to_self(base))
    return {name for name in names if not name.startswith("_") or name in _PROTOCOLS}


@cache
def _assigned_to_self(cls: type) -> set[str]:
    try:
        tree = ast.parse(dedent(inspect.getsource(cls)))
    except (OSError, TypeError):  # a compiled class has a descriptor for each attribute
        return set()
    return {
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and ast.unparse(node.value) in ("self", "this")  # see BaseResponse for `this`
    }


def _bound(cls: type, name: str) -> Any:
    """A member as its callers see it: a method is without `self`."""
    member = inspect.getattr_static(cls, name, _unknown)
    if isinstance(member, staticmethod | classmethod):
        return getattr(cls, name)
    if not hasattr(member, "__get__"):
        return member
    return MethodType(member, cls) if callable(member) else _unknown


def _unknown(*args: object, **kwargs: object) -> None:
    """Stands for a member whose value only an instance can tell."""


def _is_ours(value: object) -> bool:
    return (getattr(value, "__module__", None) or "").startswith("meltemi")


def _signature(function: Any) -> Signature | None:
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):
        return None


def _parameters_as_text(value: Any) -> str:
    signature = _signature(value) if callable(value) and _is_ours(value) else None
    if signature is None or getattr(value, "_is_protocol", False):
        return ""
    parameters = [
        Parameter(p.name, p.kind, default=p.empty if p.default is p.empty else ...)
        for p in signature.parameters.values()
        if not p.name.startswith("_")
    ]
    return str(Signature(parameters)).replace("=Ellipsis", "=...")


def _parse(parameters: str) -> list[Parameter]:
    return list(inspect.signature(eval(f"lambda {parameters[1:-1]}: None")).parameters.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="list today's names, at a release")
    if parser.parse_args().write:
        LISTING.write_text("".join(f"{line}\n" for line in describe(public_modules())), "utf-8")
        return
    lines = LISTING.read_text("utf-8").splitlines()
    if found := [*breaks(lines)]:
        sys.exit("\n".join(found))
    print(f"All {len(lines)} released names are there, with their parameters.")


if __name__ == "__main__":
    main()
