"""The client for tests that were written for wheezy.http; `meltemi.http.functional` offers it."""

import re
from collections.abc import Callable, Iterable, Mapping
from html import escape
from html.parser import HTMLParser
from typing import Any
from wsgiref.types import WSGIEnvironment

from . import _mixins
from ._client import client
from ._client.descriptors import overridable
from ._client.environ import url_in
from ._forms import form
from ._page.forms import read_forms
from ._url import URL

_ASSIGNABLE = ("status_code", "headers", "response")  # until the next request
_is_whole_url = re.compile("https?://", re.IGNORECASE).match
_Attributes = Mapping[str, str | None] | Iterable[tuple[str, str | None]]


class Form(form.Form):
    """A form whose `errors` are wheezy.http's."""

    __slots__ = ()

    def errors(self, css_class: str = "error") -> list[str]:
        """Return the sorted names of the fields whose `class` attribute contains `css_class`."""
        return sorted(
            name for name, attrs in self.elements.items() if css_class in attrs.get("class", "")
        )


@overridable(*_ASSIGNABLE)
class WSGIClient(client.WSGIClient):
    """`meltemi.testing.WSGIClient` with the habits of wheezy.http's.

    A path without a leading slash counts from the application's root. Every request passes
    through `go` and `build_environ`, where a subclass can change it.
    """

    _form_class = Form

    def build_environ(self, path: str | None = None, *args: Any, **kwargs: Any) -> WSGIEnvironment:
        """Return the environ of a request, for `run`."""
        if path and path[0] != "/" and not _is_whole_url(path):
            path = "/" + path
        return super().build_environ(path, *args, **kwargs)

    def run(self, environ: WSGIEnvironment) -> int:
        """Call the application with `environ` as it is, and take in the response."""
        for name in _ASSIGNABLE:
            vars(self).pop(name, None)
        return super().run(environ)

    def form_by(
        self, predicate: Callable[[dict[str, str]], object] | None = None, **attrs: str
    ) -> form.Form | None:
        """Return the first form that meets every condition, or else one that meets any."""
        find = super().form_by
        found = find(predicate, **attrs) or (find(predicate) if predicate else None)
        for name, value in attrs.items():
            found = found or find(None, **{name: value})
        return found

    def _send(
        self, method: str, url: URL, extra: WSGIEnvironment, content_type: str, body: bytes
    ) -> int:
        root, target = str(url_in("/", self.environ | extra)), str(url)
        path = target[len(root) - 1 :] if target.startswith(root) else target
        if content_type or body:
            return self.go(path, method, None, extra, content_type, None, body)
        return self.go(path, method, None, extra)


class PageMixin(_mixins.PageMixin):
    """Fills and submits the form of a page object, which must have a `client` attribute."""

    def submit(self, button: str | int | None = None, /, **fields: Any) -> Any:
        """Submit the form, and return the errors of the one that returns; None if `form()` is."""
        errors = super().submit(button, **fields)
        return errors if errors or self.form() is not None else None


class FormTarget:
    """Takes a parser's events, and gives the `forms` that they describe."""

    def __init__(self) -> None:
        self._markup: list[str] = []

    @property
    def forms(self) -> list[form.Form]:
        """The forms seen so far."""
        page = URL("http", "localhost:8080", "/", "")
        return read_forms("".join(self._markup), page, "utf-8", Form)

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
