"""The request."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from io import BytesIO
from tempfile import SpooledTemporaryFile
from types import TracebackType
from typing import IO, Any, TypeAlias, TypeVar
from wsgiref.types import WSGIEnvironment

from wheezy.core.url import UrlParts

from ._base.chunks import run_all
from ._base.fields import Fields, as_form
from ._base.request import BaseRequest
from ._base.slots import reserve
from ._base.state import Copyable
from ._charset import codec_name, content_types, is_json
from ._config import DEFAULTS, LAYOUT, Layout, Options, read_switches
from ._errors import ParseError, excerpt
from ._json import decode_json, json_as_utf8
from ._lazy import lazy
from ._models import validate
from ._protocols import PersonalSource, RequestSession, Route
from ._read import negotiation
from ._read.body import BROKE_OFF, BodyReader, declared_length
from ._read.headers import RequestHeaders
from ._read.host import join_host, match_host
from ._read.multipart import MultipartForm
from ._read.upload import Upload
from ._response.capture import foreign_response
from ._response.presets import not_found
from ._response.response import HTTPResponse
from ._response.stream import StreamingResponse
from ._status import BODILESS
from ._urls import quote_target, wire_bytes

T = TypeVar("T")

Transform: TypeAlias = Callable[["HTTPRequest", HTTPResponse], HTTPResponse]
"""Takes a request and its response, and returns the response to send."""

_new = object.__new__

MULTIPART = "multipart/form-data"
_LOCATION = ("host", "remote_addr", "query", "urlparts", "url")
_CONSUMED = (
    "The body has been consumed as a stream or as a large upload, and was not kept. "
    "Read request.body first if you need it twice."
)


class HTTPRequest(BaseRequest, Copyable):
    """A view of a WSGI environ. Each part is parsed on first use, and once.

    Any attribute can be set, to replace a part or to pass something on to a handler.

    Attributes:
        environ: The WSGI environ.
        method: `GET`, `POST` and so on.
        encoding: The charset of URLs, and of forms that name none.
        options: The application's options, shared by all requests; see `override_options`.
        route: The route that a router has matched, or `None`.
        varies: The request headers that `vary` has named.
        personal: What `mark_personal` has been given.
        offered_encodings: The offers of each call of `best_encoding`.
        cache_tags: What `add_cache_tags` has been given.
    """

    route: Route | None = None
    varies: tuple[str, ...] = ()
    personal: tuple[PersonalSource | None, ...] = ()
    offered_encodings: tuple[tuple[str, ...], ...] = ()
    cache_tags: tuple[str, ...] = ()

    _decode_json = staticmethod(decode_json)
    _header_view: RequestHeaders | None = None
    _reads: Any = None  # while the cache is watching
    _held: list[bytes] | None = None  # early output, on a server without `write()`

    def __init__(
        self, environ: WSGIEnvironment, encoding: str = "UTF-8", options: Options | None = None
    ) -> None:
        # `WSGIApplication.__call__` sets the same attributes without calling this.
        if options is None or not options.keys() >= DEFAULTS.keys():
            options = {**DEFAULTS, **(options or {})}
            read_switches(options)
        self.environ = environ
        self.method = environ.get("REQUEST_METHOD", "GET")
        self.encoding = encoding
        self.options = options
        self._layout = options.get(LAYOUT) or Layout()
        self._start_response = self._own = self._output = self._caught = None
        self._owed = False

    # Where it came from, and where it is going

    @lazy
    def host(self) -> str:
        """The Host header, or else the server's name and port. A malformed one is a 400."""
        self._located = True
        header = self.environ.get
        host: str = (header("HTTP_HOST") or "").rpartition(",")[2].strip()
        if not host:
            name = header("SERVER_NAME") or "localhost"
            return join_host(name, header("SERVER_PORT"), self.scheme)
        if not match_host(host):
            raise ParseError(f"The Host header is not a host name: {excerpt(host)}.")
        return host

    @lazy
    def remote_addr(self) -> str:
        """The client's address; empty if the server gives none."""
        self._located = True
        return (self.environ.get("REMOTE_ADDR") or "").partition(",")[0].strip()

    query: lazy[Fields[str]] = lazy(BaseRequest._read_query)
    """The query's values. Literal commas separate values too; see `QUERY_COMMA_LISTS`."""

    def get_param(self, name: str) -> str | None:
        """Return the last value of a query parameter, or `None`."""
        values = self.query.get(name)
        return values[-1] if values else None

    @lazy
    def urlparts(self) -> UrlParts:
        """Scheme, host, decoded path, query, and `None` for the fragment."""
        self._located = True
        query = self._decode(self.environ.get("QUERY_STRING", ""))
        return UrlParts((self.scheme, self.host, self.path, query, None))

    @lazy
    def url(self) -> str:
        """The whole URL, escaped."""
        self._located = True
        header = self.environ.get
        path = header("SCRIPT_NAME", "") + header("PATH_INFO", "")
        if not path.startswith("/"):  # "OPTIONS *", or a target that could extend the host
            path = "/" + path
        return f"{self.scheme}://{self.host}{quote_target(path, header('QUERY_STRING', ''))}"

    def _forget_location(self) -> None:
        self._root_path, known = None, vars(self)
        for name in known.keys() & _LOCATION:
            del known[name]

    def _decode(self, text: str) -> str:
        return wire_bytes(text).decode(self.encoding, "replace")

    # Its headers

    @property
    def headers(self) -> RequestHeaders:
        """The headers, by name in any letter case."""
        headers = self._header_view
        if headers is None:
            headers = self._header_view = _new(RequestHeaders)
            headers._environ = self.environ
        return headers

    @headers.setter
    def headers(self, value: Any) -> None:
        self._header_view = value

    @headers.deleter
    def headers(self) -> None:
        self._header_view = None

    cookies: lazy[dict[str, str]] = lazy(BaseRequest._read_cookies)
    """The cookies, by name."""

    @property
    def session(self) -> RequestSession:
        """The client's session, which the session middleware provides."""
        session: RequestSession | None = self._session
        if session is None:
            if self._layout.open_session is None:
                raise AttributeError(
                    "The request has no session. Add session_middleware_factory to the "
                    "application's middleware, and give it a secret key."
                )
            session = self._session = self._layout.open_session(self)
        return session

    @session.setter
    def session(self, value: Any) -> None:
        self._session = value

    @session.deleter
    def session(self) -> None:
        self._session = None

    @lazy
    def ajax(self) -> bool:
        """Whether X-Requested-With is `XMLHttpRequest`."""
        return bool(self.environ.get("HTTP_X_REQUESTED_WITH", "").lower() == "xmlhttprequest")

    def best_type(self, offers: Iterable[str]) -> str | None:
        """Return the media type that Accept prefers, or `None` if it takes none of them.

        Ties go to the earlier offer. The response gets `Vary: Accept`.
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

    # Its body

    @lazy
    def content_type(self) -> str:
        """The Content-Type header as it was sent; empty if there is none."""
        return self.environ.get("CONTENT_TYPE") or ""

    @lazy
    def media_type(self) -> str:
        """`content_type` in lower case and without parameters."""
        return content_types[self.environ.get("CONTENT_TYPE")][0]

    @lazy
    def content_length(self) -> int:
        """The Content-Length header; 0 if there is none."""
        return declared_length(self.environ) or 0

    @property
    def body(self) -> bytes:
        """The whole body. `form`, `files`, `json` and `stream` still work after it.

        If it is assigned, those of them that have not been used yet read the new bytes.
        """
        return self._read_body()

    @body.setter
    def body(self, value: bytes) -> None:
        self._body = value
        if self._parts is not None and self._parts[1] is None:
            self._parts = None

    @lazy
    def stream(self) -> IO[bytes]:
        """The body as a file, for one that is too large to hold. It ends where the body does."""
        return self._kept_input() or self._open_reader().as_file()

    form: lazy[Fields[str]] = lazy(BaseRequest._core_form)
    """The text fields of a form body, blank ones too; for a JSON body, its document.

    On GET, HEAD and other media types it is empty, and the body is left unread.
    """

    @lazy
    def files(self) -> Fields[Upload]:
        """The `Upload`s of a multipart body; otherwise empty."""
        media_type = content_types[self.environ.get("CONTENT_TYPE")][0]
        files = (self._parts or self._read_form(False))[1] if media_type == MULTIPART else None
        return Fields() if files is None else files

    def load_body(self) -> tuple[Fields[str], Fields[Upload]]:
        """Parse the body now, and return `(form, files)` as they came from it.

        It is for middleware: however large the body, an application behind it still gets it all.
        """
        return (self._parts or self._read_form(True))[0], self.files

    @lazy
    def json(self) -> Any:
        """The JSON body, parsed. Broken JSON is a 400, and another media type a 415."""
        return self._read_json(*content_types[self.environ.get("CONTENT_TYPE")])

    def json_as(self, model: type[T]) -> T:
        """Return the JSON body as a dataclass, a pydantic model or a msgspec struct.

        A wrong value is a 422 that names the field, broken JSON a 400, another media type a 415.
        """
        media_type, parameters = content_types[self.environ.get("CONTENT_TYPE")]
        self._read_json(media_type, parameters)  # which words what is wrong with it as JSON
        data = self._read_body()
        if parameters or not data.isascii() or 0 in data:
            data = json_as_utf8(data, codec_name(parameters.get("charset") or "utf-8"))
        return validate(data, model)

    def _read_other_form(self, media_type: str, parameters: Mapping[str, str], keep: bool) -> Any:
        if media_type == MULTIPART:
            return self._read_multipart(parameters, keep)
        if is_json(media_type):
            return as_form(self._read_json(media_type, parameters)), None
        return None

    def _read_multipart(
        self, parameters: Mapping[str, str], keep: bool
    ) -> tuple[Fields[str], Fields[Upload]]:
        """A small body stays in `body`. A large one is copied to disk if it may be needed again."""
        if "HTTP_CONTENT_ENCODING" in self.environ:
            self._refuse_encoded()
        charset = codec_name(parameters["charset"]) if parameters.get("charset") else self.encoding
        room, length = self.options["UPLOAD_MEMORY"], declared_length(self.environ)
        chunks: bytes | Iterable[bytes]
        if self._body is not None or (length is not None and length <= room):
            chunks = self._read_body()
        else:
            reader = self._open_reader()
            if keep or self._may_be_handed_on():
                reader.copy = SpooledTemporaryFile(64 * 1024)  # noqa: SIM115
                self.on_close(reader.copy.close)
            chunks = reader.read_unless_large(room)
        if isinstance(chunks, bytes):
            self._body, chunks = chunks, (chunks,)
        form = MultipartForm(charset, self.options)
        try:
            parts = form.parse(chunks, parameters.get("boundary", ""))
        except Exception as error:
            if self._reader is not None and self._reader.position:
                self._failure = error
            raise
        self.on_close(form.close)
        return parts

    def _route(self) -> Route | None:
        return None

    def _fallback_route(self) -> Route | None:
        return None

    def _is_answered(self, error: BaseException) -> bool:
        return False

    def _may_be_handed_on(self) -> bool:
        return "wsgi_app" in self.options

    def _read_rest(self, first: bytes | OSError) -> bytes:
        if kept := self._kept_input():
            self._body = kept.read()
            return self._body
        limit = self.max_content_length
        try:
            if isinstance(first, OSError):
                raise ParseError(BROKE_OFF) from None
            self._body = first + BodyReader(self.environ, limit, len(first)).readall()
        except Exception as error:
            if (declared_length(self.environ) or 0) <= limit:  # otherwise nothing was read
                self._failure = error
            raise
        return self._body

    def _open_reader(self) -> BodyReader:
        self._kept_input()
        reader = self._reader = BodyReader(self.environ, self.max_content_length)
        return reader

    def _kept_input(self) -> IO[bytes] | None:
        """Return the body from its start, if it was read and kept; raise if it was read and not."""
        reader: BodyReader | None = self._reader
        if self._body is not None:
            return BytesIO(self._body)
        if self._failure is not None:
            raise self._failure
        if reader is None or not reader.position:
            return None
        if reader.failure or reader.copy is None:
            raise reader.failure or RuntimeError(_CONSUMED)
        reader.copy.seek(0)
        return reader.copy

    def _environ_with_input(self, environ: WSGIEnvironment) -> WSGIEnvironment:
        """Give `environ` an input from which another application can read the whole body."""
        if kept := self._kept_input():
            environ["CONTENT_LENGTH"] = str(kept.seek(0, 2))
            kept.seek(0)
            environ["wsgi.input"] = kept
            environ.pop("HTTP_TRANSFER_ENCODING", None)
        return environ

    def _refuse_encoded(self) -> None:
        coding = self.environ["HTTP_CONTENT_ENCODING"]
        if coding and coding.lower() != "identity":
            raise ParseError(f"The Content-Encoding {excerpt(coding)} is not supported.", 415)

    # What its response is owed

    def override_options(self, **options: Any) -> None:
        """Change options for this request alone: to raise a limit before reading the body, say."""
        read_switches(options)
        self.options = {**self.options, **options}

    def on_close(self, action: Callable[[], object]) -> None:
        """Have `action` called when the request ends, however it ends; the latest first."""
        if self._closers is None:
            self._closers, self._owed = [], True
        self._closers.append(action)

    def vary(self, *headers: str) -> None:
        """Note that the response depends on these request headers; they are added to its Vary."""
        self._owed = True
        for name in headers:
            if name not in self.varies:
                self.varies += (name,)

    def mark_personal(self, source: PersonalSource | None = None) -> None:
        """Note that the response is for this client alone.

        Its Cache-Control becomes `private`, and the content cache does not store it. With a
        `source`, it gets `Vary: Cookie`, and may be shared by those who lack the source's cookie.
        """
        self._owed = True
        if source is not None and "Cookie" not in self.varies:
            self.varies += ("Cookie",)
        self.personal += (source,)

    def add_cache_tags(self, *tags: str) -> None:
        """Have the content cache drop this request's page when one of `tags` is invalidated."""
        for tag in tags:
            if not isinstance(tag, str):
                raise TypeError(f"A cache tag is text, such as 'product:7'; not {tag!r}.")
        self.cache_tags += tags

    def make_response(self, result: object) -> HTTPResponse:
        """Turn what a handler returned into an `HTTPResponse` that the caller may change.

        A response is copied, since the handler may send the same object to other clients.
        """
        if isinstance(result, HTTPResponse):
            return result.copy()
        if result is None:
            return not_found()
        if not callable(result):
            raise TypeError(
                f"A handler returned {type(result).__name__}; return a response, such as "
                "HTTPResponse, or use meltemi.router, whose handlers may return text."
            )
        return foreign_response(result)

    @property
    def pending_transforms(self) -> list[Transform]:
        """The transforms that the response has yet to pass, outermost first.

        Those of a middleware that an exception went through stay listed, so that they see the
        error's response. Remove them to answer with a response that has passed them before.
        """
        if self._pending is None:
            self._pending, self._owed = [], True
        return self._pending

    def start_reply(self, head: HTTPResponse) -> Callable[[bytes], object]:
        """Send the status and headers of `head` now, and return a function that sends bytes.

        The transforms around the handler see the headers first. On a server without `write()`
        the bytes wait until the handler returns. The handler must still return a response with
        this status; its body is sent last, and its headers not at all.
        """
        if self._start_response is None:
            raise RuntimeError("A response can be started only while a WSGIApplication awaits it.")
        if self._early_status is not None:
            raise RuntimeError("This request's response has already been started.")
        opening = StreamingResponse(())
        opening.status_code, opening.headers = head.status_code, list(head.headers)
        opening.cookies, opening.cache_policy = head.cookies, head.cache_policy
        self._early_status, self._held, self._owed = head.status_code, [], True
        try:
            response = self._complete(opening)
            status, headers = response.status, response._wire_headers(None)
            try:
                write = self._start_response(status, headers)
            except Exception as error:
                self._note_refusal(error)
                raise
        except BaseException:
            self._early_status = None
            raise
        if self.method == "HEAD" or response.status_code in BODILESS:
            return len  # takes a chunk and sends nothing
        return write or self._held.append  # type: ignore[truthy-function]

    def _complete(self, result: object) -> HTTPResponse:
        """Return the response as it is to be sent: past all transforms, and with its Vary."""
        if self._pending or not isinstance(result, HTTPResponse):
            result = self._transform(result, 0)
        if self.varies or self.personal:
            if result is not self._own:
                result = self.make_response(result)
            if self.varies:
                result.add_vary(*self.varies)
            if self.personal:
                result.make_private()
        return result

    def _note_refusal(self, error: BaseException) -> None:
        """Once `start_response` has raised, PEP 3333 allows it only with `exc_info`."""
        start_response: Any = self._start_response
        info: tuple[type, BaseException, TracebackType | None]
        info = type(error), error, error.__traceback__
        self._start_response = lambda status, headers, _=None: start_response(status, headers, info)

    def _close(self) -> None:
        if closers := self._closers:
            self._closers = None
            run_all(reversed(closers))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.method} {self.path!r}>"


ALWAYS_SET = "environ method encoding options _layout _start_response _owed _own _output _caught"
reserve(HTTPRequest, f"{ALWAYS_SET} _path _located _body _parts _pending query cookies form")


def matched_route(request: HTTPRequest) -> Route | None:
    """Return `request.route`, even if the application has assigned something else to that."""
    return request._route()


def fallback_route(request: HTTPRequest) -> Route | None:
    """For a routed request that no route matches, return what stands for all such on its path."""
    return request._fallback_route()


def is_answered(request: HTTPRequest, error: BaseException) -> bool:
    """Whether the application has an answer of its own for an exception, so that it is no crash."""
    return request._is_answered(error)


def layout_of(request: HTTPRequest) -> Layout:
    """Return what the request's application is made of."""
    return request._layout


def swap_output(request: HTTPRequest, output: HTTPResponse | None) -> HTTPResponse | None:
    """Replace what has been set on a request for its response, and return what there was."""
    previous, request._output = request._output, output
    return previous  # type: ignore[no-any-return]
