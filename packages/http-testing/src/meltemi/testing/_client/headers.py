"""The headers of a response."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any


class ResponseHeaders(Mapping[str, list[str]]):
    """Maps a name, in any letter case, to its values; an absent name gives an empty list."""

    def __init__(self, pairs: Iterable[tuple[str, str]]) -> None:
        self._headers: dict[str, tuple[str, list[str]]] = {}
        for name, value in pairs:
            self._headers.setdefault(name.lower(), (name, []))[1].append(value)

    def __getitem__(self, name: str) -> list[str]:
        header = self._headers.get(name.lower())
        return header[1] if header else []

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name.lower() in self._headers

    def __iter__(self) -> Iterator[str]:
        return (name for name, _ in self._headers.values())

    def __len__(self) -> int:
        return len(self._headers)

    def __repr__(self) -> str:
        return repr(dict(self))

    def get(self, name: str, default: Any = None) -> Any:
        """Return the list of values, or `default` if the header is absent."""
        return self[name] or default
