# cython: binding=True
"""Named lists of values: queries, forms and uploads."""

import json
from collections.abc import Callable
from typing import Any, NoReturn, TypeAlias, TypeVar, overload

from .._config import switch
from .._errors import ParseError, excerpt
from .slots import with_dict_speed
from .types import Flag, Text, V

D = TypeVar("D")
T = TypeVar("T")


class _MissingField(ParseError, KeyError):
    __str__ = Exception.__str__  # KeyError's would put the message in quotes


class Fields(dict[str, list[V]]):
    """A dictionary of lists, as `request.query`, `request.form` and `request.files` are.

    `fields[name]` for a missing one raises a `KeyError` that, if it is not caught, is a 400.
    """

    __slots__ = ()

    def __init_subclass__(cls, **arguments: Any) -> None:
        super().__init_subclass__(**arguments)
        with_dict_speed(cls)

    def __missing__(self, name: Text) -> NoReturn:
        raise _MissingField(f"The field {excerpt(name)} is missing.")

    @overload
    def getfirst(self, name: Text) -> V | None: ...
    @overload
    def getfirst(self, name: Text, default: D) -> V | D: ...
    @overload
    def getfirst(self, name: Text, default: D, convert: Callable[[V], T]) -> T | D: ...
    @overload
    def getfirst(self, name: Text, default: D, *, fce: Callable[[V], T]) -> T | D: ...
    @overload
    def getfirst(self, name: Text, *, convert: Callable[[V], T]) -> T | None: ...
    @overload
    def getfirst(self, name: Text, *, fce: Callable[[V], T]) -> T | None: ...
    def getfirst(
        self, name: Text, default: Any = None, convert: Any = None, fce: Any = None
    ) -> Any:
        """Return the field's first value, or `default` as it is if there is none.

        Args:
            name: The field.
            default: What to return when the field is missing.
            convert: Applied to the value, for example `int`. `bool` reads the usual words:
                `true`, `yes`, `on` and `1`, and their opposites.
            fce: Another name for `convert`.

        Raises:
            ParseError: The value does not convert; the response is a 400 that names the field.
        """
        values = dict.get(self, name)
        if not values:
            return default
        value = values[0]
        convert = convert or fce
        if type(value) is not str and (convert or isinstance(default, str)):
            self._wanted_text(name, value)
        if convert is None:
            return value
        try:
            return _as_bool(value) if convert is bool else convert(value)
        except conversion_errors as error:
            raise _unfit(name, value, convert) from error

    @overload
    def getlist(self, name: Text) -> list[V]: ...
    @overload
    def getlist(self, name: Text, convert: Callable[[V], T]) -> list[T]: ...
    @overload
    def getlist(self, name: Text, *, fce: Callable[[V], T]) -> list[T]: ...
    def getlist(self, name: Text, convert: Any = None, fce: Any = None) -> list[Any]:
        """Return all of the field's values, in order; otherwise as `getfirst`."""
        convert = convert or fce
        values = [*(dict.get(self, name) or ())]
        for index, value in enumerate(values) if convert else ():
            if type(value) is not str:
                self._wanted_text(name, value)
            try:
                values[index] = _as_bool(value) if convert is bool else convert(value)
            except conversion_errors as error:
                raise _unfit(name, value, convert) from error
        return values

    def _wanted_text(self, name: Text, value: object) -> None:
        """Called where a text default or a converter meets a value that is no text."""


conversion_errors = (ValueError, ArithmeticError, LookupError)


with_dict_speed(Fields)

TextFields: TypeAlias = Fields[str]


class JSONFields(Fields[Any]):
    """A JSON object as `request.form`: `getfirst` and `getlist` see its members as form text."""

    __slots__ = ()

    def getfirst(self, name: Text, *args: Any, **kwargs: Any) -> Any:
        return self._as_form(name).getfirst(name, *args, **kwargs)

    def getlist(self, name: Text, *args: Any, **kwargs: Any) -> list[Any]:
        return self._as_form(name).getlist(name, *args, **kwargs)

    def _as_form(self, name: Text) -> Fields[str]:
        member: Any = self.get(name)
        values = member if isinstance(member, list) else [member]
        if any(isinstance(value, dict | list) for value in values):
            raise ParseError(f"The field {excerpt(name)} must hold plain values, not nested ones.")
        texts = [v if isinstance(v, str) else json.dumps(v) for v in values if v is not None]
        return Fields({name: texts})


class JSONArray(list[Any]):
    """A JSON array as `request.form`: to ask it for a field is a 400."""

    __slots__ = ()

    def getfirst(self, name: Text, *args: Any, **kwargs: Any) -> NoReturn:
        raise ParseError(f"Send a JSON object with the field {excerpt(name)}, not an array.")

    getlist = getfirst


def as_form(document: Any) -> Any:
    if isinstance(document, dict):
        return JSONFields(document)
    return JSONArray(document) if isinstance(document, list) else document


def _as_bool(value: object) -> Flag:
    return switch(value, "It")


def _unfit(name: Text, value: object, convert: object) -> ParseError:
    wanted = f"a valid {convert.__name__}" if isinstance(convert, type) else "valid"
    return ParseError(f"The field {excerpt(name)} is not {wanted}: {excerpt(value)}.")
