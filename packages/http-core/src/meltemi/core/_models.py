"""Dataclasses, pydantic models and msgspec structs, to JSON and from it.

A class of pydantic or msgspec exists only once the application has imported that library, so
they are looked for in `sys.modules`. The exception is reading a dataclass, which msgspec does.
"""

import re
import sys
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import InitVar, fields, is_dataclass, make_dataclass
from functools import lru_cache, partial
from inspect import getattr_static, isdatadescriptor
from operator import methodcaller
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from ._errors import HTTPError, excerpt

T = TypeVar("T")
_Reader = Callable[[bytes], Any]

_MOST_FAULTS = 10
_LONGEST_CAUSE = 200
_NOT_A_CHOICE = "Not one of the allowed values"
_MSGSPEC_FIELD = re.compile(r"Object (missing required|contains unknown) field `(.*)`", re.DOTALL)


def is_model(value: object) -> bool:
    """Return whether `value` is an instance of a dataclass, a pydantic model or a struct."""
    kind = type(value)
    return is_dataclass(kind) or _is_pydantic(kind) or _is_struct(kind)


def model_writer(kind: type, other: Callable[[Any], Any]) -> Callable[[Any], Any] | None:
    """Return what turns a model of this class into plain values, or `None` if it is no model.

    `other` converts the members of a struct that msgspec does not know.
    """
    if _is_pydantic(kind):
        if not is_dataclass(kind):
            return methodcaller("model_dump", mode="json", by_alias=True)
        adapter = sys.modules["pydantic"].TypeAdapter(kind)
        return partial(adapter.dump_python, mode="json", by_alias=True)
    if _is_struct(kind):
        return partial(sys.modules["msgspec"].to_builtins, enc_hook=other)
    return _dataclass_writer(kind) if is_dataclass(kind) else None


def stored_fields(kind: type) -> list[str] | None:
    """Return the fields of a plain dataclass that keeps them in `__dict__`; otherwise `None`."""
    if not is_dataclass(kind) or _is_pydantic(kind) or "__dict__" not in dir(kind):
        return None
    names = [field.name for field in fields(kind)]
    computed = getattr_static(kind, "__getattribute__") is not object.__getattribute__ or any(
        isdatadescriptor(getattr_static(kind, name, None)) for name in names
    )
    return None if computed else names


def _dataclass_writer(kind: type) -> Callable[[Any], Any]:
    names = [field.name for field in fields(kind)]

    def write(value: Any) -> Any:
        members = {}
        for name in names:
            members[name] = getattr(value, name)
        return members

    return write


def validate(data: bytes, model: type[T]) -> T:
    """Read well-formed JSON in UTF-8 as a `model`, or as a form of one such as `list[Model]`.

    The libraries read the text, since their rules for JSON differ from those for Python's values.

    Raises:
        HTTPError: A 422 that names the field, and does not repeat its value.
    """
    key: Any = model
    result: T = _reader(key)(data)
    return result


def _is_pydantic(kind: object) -> bool:
    return isinstance(kind, type) and hasattr(kind, "__pydantic_serializer__")


def _is_struct(kind: object) -> bool:
    msgspec = sys.modules.get("msgspec")
    return msgspec is not None and isinstance(kind, type) and issubclass(kind, msgspec.Struct)


@lru_cache(maxsize=1024)
def _reader(model: Any) -> _Reader:
    kinds = list(_types_within(model, set()))
    if any(map(_is_pydantic, kinds)) and not any(map(_is_struct, kinds)):
        return _pydantic_reader(model)
    if _sets_own_fields(model):
        return _constructing_reader(model)
    for kind in filter(_sets_own_fields, kinds):  # msgspec would let the client set them
        raise TypeError(
            f"{kind!r} has an InitVar or a field with init=False, so it cannot be read inside "
            f"{model!r}. Use a plain field or a property, or a pydantic model."
        )
    return _msgspec_reader(model)


def _sets_own_fields(kind: object) -> bool:
    """Return whether this is a dataclass whose fields are not its constructor's arguments."""
    if not (isinstance(kind, type) and is_dataclass(kind)) or _is_pydantic(kind):
        return False
    hints = get_type_hints(kind).values()
    return not all(f.init for f in fields(kind)) or any(isinstance(h, InitVar) for h in hints)


def _constructing_reader(model: Any) -> _Reader:
    """Read the arguments of a dataclass's constructor, and leave its other fields to it."""
    hints = get_type_hints(model, include_extras=True)
    taken = []
    for name, field in model.__dataclass_fields__.items():
        hint = hints[name]
        if isinstance(hint, InitVar) or (field.init and field in fields(model)):
            taken.append((name, hint.type if isinstance(hint, InitVar) else hint, copy(field)))
    read_arguments = _reader(make_dataclass(model.__name__, taken))

    def read(data: bytes) -> Any:
        arguments = vars(read_arguments(data))
        try:
            return model(**arguments)
        except ValueError as error:
            raise HTTPError(422, _fault("", str(error))) from None

    return read


def _types_within(annotation: Any, seen: set[type]) -> Iterator[object]:
    kind = get_origin(annotation) or annotation
    yield kind
    members = list(get_args(annotation))
    if isinstance(kind, type) and is_dataclass(kind) and not (kind in seen or _is_pydantic(kind)):
        seen.add(kind)
        members += get_type_hints(kind).values()
    for member in members:
        yield from _types_within(member, seen)


def _pydantic_reader(model: Any) -> _Reader:
    from pydantic import TypeAdapter, ValidationError

    adapter = TypeAdapter(model)

    def read(data: bytes) -> Any:
        try:
            return adapter.validate_json(data)
        except ValidationError as error:
            faults = error.errors(include_url=False, include_context=False, include_input=False)
        lines = []
        for fault in faults[:_MOST_FAULTS]:
            path = "".join(f"[{at}]" if isinstance(at, int) else f".{at}" for at in fault["loc"])
            repeats_value = fault["type"] == "union_tag_invalid"
            lines.append(_fault(path, _NOT_A_CHOICE if repeats_value else fault["msg"]))
        raise HTTPError(422, "\n".join(lines))

    return read


def _msgspec_reader(model: Any) -> _Reader:
    try:
        import msgspec
    except ImportError:
        raise RuntimeError(
            f"Reading JSON as {model!r} needs the package msgspec. Install it or, where it does "
            "not run, use a pydantic model."
        ) from None

    def read_other(kind: type, value: object) -> Any:
        if not _is_pydantic(kind):
            raise NotImplementedError(f"{model!r} holds a {kind!r}, which JSON cannot be read as.")
        try:
            return _reader(kind)(msgspec.json.encode(value))
        except HTTPError as error:
            raise ValueError(error.message) from None  # msgspec adds where it is

    decode = msgspec.json.Decoder(model, dec_hook=read_other).decode

    def read(data: bytes) -> Any:
        try:
            return decode(data)
        except msgspec.ValidationError as error:
            message = str(error)
        raise HTTPError(422, _msgspec_fault(message))

    return read


def _msgspec_fault(message: str) -> str:
    cause, located, path = message.rpartition(" - at `")
    if located and path.endswith("`"):
        path = path.partition("$")[2][:-1]
    else:
        cause, path = message, ""
    if field := _MSGSPEC_FIELD.fullmatch(cause):
        cause = "Field required" if field[1] == "missing required" else "No such field"
        path += "." + field[2]
    elif cause.startswith(("Invalid enum value", "Invalid value")):
        cause = _NOT_A_CHOICE
    return _fault(path, cause)


def _fault(path: str, cause: str) -> str:
    subject = f"field {excerpt(path.removeprefix('.'))}" if path else "JSON body"
    return f"The {subject} is not valid: {cause[:_LONGEST_CAUSE].rstrip('.')}."
