"""The form parser in the two halves that wheezy.http exposes."""

from collections.abc import Iterable, Mapping
from html import escape
from html.parser import HTMLParser
from typing import Any

from ._form import Form
from ._page import read_forms
from ._url import URL

_Attributes = Mapping[str, str | None] | Iterable[tuple[str, str | None]]


class FormTarget:
    """Takes a parser's events, and gives the `forms` that they describe."""

    def __init__(self) -> None:
        self._markup: list[str] = []

    @property
    def forms(self) -> list[Form]:
        """The forms seen so far."""
        page = URL("http", "localhost:8080", "/", "")
        return read_forms("".join(self._markup), page, "utf-8", use_lxml=False)

    def handle_starttag(self, tag: str, attrs: _Attributes) -> None:
        """Open an element."""
        pairs = "".join(f' {name}="{escape(value or "")}"' for name, value in dict(attrs).items())
        self._markup.append(f"<{tag}{pairs}>")

    def handle_endtag(self, tag: str) -> None:
        """Close an element."""
        self._markup.append(f"</{tag}>")

    def handle_data(self, data: str) -> None:
        """Add text."""
        self._markup.append(escape(data))


class HTMLParserAdapter(HTMLParser):
    """Sends the events of the HTML that it is fed to a `FormTarget`."""

    def __init__(self, target: Any) -> None:
        super().__init__()
        for event in ("handle_starttag", "handle_endtag", "handle_data"):
            setattr(self, event, getattr(target, event))
