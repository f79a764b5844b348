"""Aliases that a type checker understands and Cython does not, so that subclasses pass."""

from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

if TYPE_CHECKING:
    import typing_extensions

    V = typing_extensions.TypeVar("V", default=Any)
else:
    V = TypeVar("V")

Text: TypeAlias = str
Bytes: TypeAlias = bytes
Number: TypeAlias = int
Flag: TypeAlias = bool
TextsByName: TypeAlias = dict[str, str]
