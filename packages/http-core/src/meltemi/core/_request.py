"""The request."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any
from wsgiref.types import StartResponse, WSGIEnvironment

from ._config import DEFAULTS, Options
from ._exchange import Exchange
from ._lazy import lazy
from ._protocols import PersonalSource, Transform
from ._read import negotiation
from ._read.content import RequestContent
from ._read.cookies import parse_cookie
from ._read.headers import RequestHeaders
from ._read.location import RequestLocation
from ._response.capture import capture
from ._response.presets import not_found
from ._response.response import HTTPResponse


class HTTPRequest(RequestLocation, RequestContent):
    """A view of a WSGI environ. Each part is parsed on first use, and once.

    Any attribute can be set, to replace a part or to pass something on to a handler.

    Attributes:
        environ: The WSGI environ.
        method: `GET`, `POST` and so on.
        encoding: The charset of URLs, and of forms that name none.
        options: The application's options, shared by all requests; see `override_options`.
        varies: The request headers that `vary` has named.
        personal: What `mark_personal` has been given.
        offered_encodings: The offers of each call of `best_encoding`.
    """

    varies: tuple[str, ...] = ()
    personal: tuple[PersonalSource | None, ...] = ()
    offered_encodings: tuple[tuple[str, ...], ...] = ()
    _start_response: StartResponse | None

    def __init__(
        self, environ: WSGIEnvironment, encoding: str = "UTF-8", options: Options | None = None
    ) -> None:
        # `WSGIApplication.__call__` sets the same attributes without calling this.
        if options is None or not options.keys() >= DEFAULTS.keys():
            options = {**DEFAULTS, **(options or {})}
        self.environ = environ
        self.method: str = environ.get("REQUEST_METHOD", "GET")
        self.encoding = encoding
        self.options = options
        self._start_response = None
        self._exchange: Exchange | None = None

    @lazy
    def headers(self) -> RequestHeaders:
        """The headers, by name in any letter case."""
        return RequestHeaders(self.environ)

    @lazy
    def cookies(self) -> dict[str, str]:
        """The cookies, by name."""
        header = self.environ.get("HTTP_COOKIE")
        return parse_cookie(header) if header else {}

    @lazy
    def ajax(self) -> bool:
        """Whether X-Requested-With is `XMLHttpRequest`."""
        return bool(self.environ.get("HTTP_X_REQUESTED_WITH", "").lower() == "xmlhttprequest")

    def best_type(self, offers: Iterable[str]) -> str | None:
        """Return the media type that Accept prefers, or `None` if it takes none of them.

        Ties go to the earlier offer. The reply gets `Vary: Accept`.
        """
        self.vary("Accept")
        return negotiation.best_type(self.environ.get("HTTP_ACCEPT", ""), offers)

    def best_language(self, offers: Iterable[str]) -> str | None:
        """As `best_type`, for Accept-Language. `en` and `en-GB` stand in for each other."""
        self.vary("Accept-Language")
        return negotiation.best_language(self.environ.get("HTTP_ACCEPT_LANGUAGE", ""), offers)

    def best_encoding(self, offers: Iterable[str], *, vary: bool = True) -> str | None:
        """As `best_type`, for Accept-Encoding; `None` means "do not encode".

        With `vary=False` no Vary is sent, but the content cache still keeps the codings apart.
        """
        offers = tuple(offers)
        if vary:
            self.vary("Accept-Encoding")
        if offers not in self.offered_encodings:
            self.offered_encodings += (offers,)
        return negotiation.choose_encoding(self.environ.get("HTTP_ACCEPT_ENCODING", ""), offers)

    def override_options(self, **options: Any) -> None:
        """Change options for this request alone: to raise a limit before reading the body, say."""
        self.options = {**self.options, **options}

    def update_environ(self, changes: Mapping[str, Any]) -> None:
        """Change the environ, and have the URL's parts and `remote_addr` worked out again."""
        self.environ.update(changes)
        self._forget_location()

    def on_close(self, action: Callable[[], object]) -> None:
        """Have `action` called when the request ends, however it ends; the latest first."""
        self._open_exchange().closers.append(action)

    def vary(self, *headers: str) -> None:
        """Note that the reply depends on these request headers; they are added to its Vary."""
        self._open_exchange()
        for name in headers:
            if name not in self.varies:
                self.varies += (name,)

    def mark_personal(self, source: PersonalSource | None = None) -> None:
        """Note that the reply is for this client alone.

        Its Cache-Control becomes `private`, and the content cache does not store it. With a
        `source`, it gets `Vary: Cookie`, and may be stored under a profile that varies on the
        source's cookie.
        """
        self._open_exchange()
        if source is not None and "Cookie" not in self.varies:
            self.varies += ("Cookie",)
        self.personal += (source,)

    def make_response(self, result: object) -> HTTPResponse:
        """Turn what a handler returned into an `HTTPResponse` that the caller may change.

        A response is copied, since the handler may send the same object to other clients.
        """
        if isinstance(result, HTTPResponse):
            return result.copy()
        if result is None:
            return not_found()
        if not (callable(result) and hasattr(result, "status_code")):
            raise TypeError(
                f"A handler returned {type(result).__name__}; return a response, such as "
                "HTTPResponse, or use meltemi.router, whose handlers may return text."
            )
        response = capture(result)
        response.cache_profile = getattr(result, "cache_profile", None)
        keys = getattr(result, "cache_dependency", ())
        response.cache_dependency = [keys] if isinstance(keys, str) else list(keys)
        return response

    @property
    def pending_transforms(self) -> list[Transform]:
        """The transforms that the reply has yet to pass, outermost first.

        Those of a middleware that an exception went through stay listed, so that they see the
        error's reply. Remove them to answer with a reply that has passed them before.
        """
        return self._open_exchange().transforms

    @property
    def reply_started(self) -> bool:
        """Whether `start_reply` has been called, which puts the body beyond transforms' reach."""
        return self._exchange is not None and self._exchange.started is not None

    def start_reply(self, head: HTTPResponse) -> Callable[[bytes], object]:
        """Send the status and headers of `head` now, and return a function that sends bytes.

        The transforms around the handler see the headers first. On a server without `write()`
        the bytes wait until the handler returns. The handler must still return a response with
        this status; its body is sent last, and its headers not at all.
        """
        if self._start_response is None:
            raise RuntimeError("A reply can be started only while a WSGIApplication awaits it.")
        return self._open_exchange().start_early(self, head, self._start_response)

    def _open_exchange(self) -> Exchange:
        if self._exchange is None:
            self._exchange = Exchange()
        return self._exchange

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.method} {self.path!r}>"


def find_request(args: tuple[Any, ...]) -> HTTPRequest:
    """Return the request among a handler's positional arguments, for a decorator's use.

    The handler may be a function, a method, or a method of an object that has `.request`.
    """
    for candidate in args[:2]:
        if isinstance(candidate, HTTPRequest):
            return candidate
    request = getattr(args[0], "request", None) if args else None
    if not isinstance(request, HTTPRequest):
        raise TypeError("A decorated handler takes the request as its first positional argument.")
    return request
