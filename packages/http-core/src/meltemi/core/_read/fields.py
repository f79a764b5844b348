"""Named lists of values: queries, forms and uploads."""

import json
from collections.abc import Callable
from typing import Any, NoReturn

from .._errors import ParseError, excerpt

Converter = Callable[[Any], Any]


class _MissingField(ParseError, KeyError):
    __str__ = Exception.__str__  # KeyError's would put the message in quotes


class Fields(dict[str, Any]):
    """A dictionary of lists, as `request.query`, `request.form` and `request.files` are.

    `fields[name]` for a missing one raises a `KeyError` that, if it is not caught, is a 400.
    """

    __slots__ = ()

    def __missing__(self, name: str) -> NoReturn:
        raise _MissingField(f"The field {excerpt(name)} is missing.")

    def getfirst(
        self,
        name: str,
        default: Any = None,
        convert: Converter | None = None,
        *,
        fce: Converter | None = None,
    ) -> Any:
        """Return the field's first value, or `default` as it is if there is none.

        Args:
            name: The field.
            default: What to return when the field is missing.
            convert: Applied to the value, for example `int`.
            fce: Another name for `convert`.

        Raises:
            ParseError: The value does not convert; the reply is a 400 that names the field.
        """
        values = self.get(name)
        if not values:
            return default
        convert = convert or fce
        return values[0] if convert is None else _converted(name, values[0], convert)

    def getlist(
        self, name: str, convert: Converter | None = None, *, fce: Converter | None = None
    ) -> list[Any]:
        """Return all of the field's values, in order; otherwise as `getfirst`."""
        values = self.get(name, ())
        convert = convert or fce
        if convert is None:
            return list(values)
        return [_converted(name, value, convert) for value in values]


class JSONFields(Fields):
    """A JSON object as `request.form`: `getfirst` and `getlist` see its members as form text."""

    __slots__ = ()

    def getfirst(self, name: str, *args: Any, **kwargs: Any) -> Any:
        return self._as_form(name).getfirst(name, *args, **kwargs)

    def getlist(self, name: str, *args: Any, **kwargs: Any) -> list[Any]:
        return self._as_form(name).getlist(name, *args, **kwargs)

    def _as_form(self, name: str) -> Fields:
        member = self.get(name)
        values = member if isinstance(member, list) else [member]
        if any(isinstance(value, dict | list) for value in values):
            raise ParseError(f"The field {excerpt(name)} must hold plain values, not nested ones.")
        texts = [v if isinstance(v, str) else json.dumps(v) for v in values if v is not None]
        return Fields({name: texts})


class JSONArray(list[Any]):
    """A JSON array as `request.form`: to ask it for a field is a 400."""

    __slots__ = ()

    def getfirst(self, name: str, *args: Any, **kwargs: Any) -> NoReturn:
        raise ParseError(f"Send a JSON object with the field {excerpt(name)}, not an array.")

    getlist = getfirst


def as_form(document: Any) -> Any:
    if isinstance(document, dict):
        return JSONFields(document)
    return JSONArray(document) if isinstance(document, list) else document


def _converted(name: str, value: object, convert: Converter) -> Any:
    try:
        return convert(value)
    except (ValueError, ArithmeticError, LookupError) as error:
        kind = getattr(convert, "__name__", "")
        wanted = f"a valid {kind}" if isinstance(convert, type) else "valid"
        raise ParseError(f"The field {excerpt(name)} is not {wanted}: {excerpt(value)}.") from error
