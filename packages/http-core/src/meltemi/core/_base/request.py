# cython: auto_pickle=False
"""What nearly every request does: giving its URL, cookies and body, and passing transforms."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar
from wsgiref.types import StartResponse, WSGIEnvironment

from .._charset import codec_name, content_types, is_json
from .._config import Layout, Options
from .._errors import ParseError, excerpt
from . import COMPILED
from .fields import Fields
from .parsers import parse_cookie, read_fields
from .slots import as_slots
from .types import Bytes, Flag, Number, Text

_LARGEST_READ = 4 * 1024 * 1024  # some servers allocate what is asked for before it arrives

R = TypeVar("R", bound=Any)


class BaseRequest:
    """Public attributes are reached through `this`, as in `BaseResponse`."""

    if TYPE_CHECKING:
        environ: WSGIEnvironment
        method: str
        encoding: str
        options: Options
        _decode_json: Any
        _layout: Layout
        _start_response: StartResponse | None
        _owed: bool  # there is more to do than to send the response

        # These start as `None`.
        _own: Any  # the response that no one else holds, and so needs no copying
        _output: Any  # what a routed handler has set on its request so far, as a response
        _pending: list[Any] | None  # transforms, outermost first
        _closers: list[Any] | None
        _caught: Any  # an exception that the request keeps, though it has been answered
        _early_status: int | None  # once `start_reply` has sent it
        _path: str | None
        _root_path: str | None  # if one has been assigned
        _scheme: str | None  # likewise
        _secure: bool | None  # likewise
        _located: bool | None  # some part of the URL but the path has been worked out, or assigned
        _session: Any
        _body: bytes | None  # the input can be read once: whole into this,
        _reader: Any  # or bit by bit through this
        _failure: Exception | None  # what ended a reading that took a part of the input
        _parts: Any  # the form, and its uploads or `None`

        def make_response(self, result: object) -> Any: ...
        def on_close(self, action: Any) -> None: ...
        def _decode(self, text: str) -> str: ...
        def _forget_location(self) -> None: ...
        def _read_other_form(self, media_type: str, parameters: Any, keep: bool) -> Any: ...
        def _refuse_encoded(self) -> None: ...
        def _read_rest(self, first: bytes | OSError) -> bytes: ...

    @property
    def path(self) -> Text:
        """The whole path, with the mount prefix, decoded."""
        path = self._path
        if path is None:
            this: Any = self
            environ = this.environ
            try:
                path = environ["SCRIPT_NAME"] + environ["PATH_INFO"]
            except KeyError:  # a server may leave out what is empty
                path = environ.get("SCRIPT_NAME", "") + environ.get("PATH_INFO", "")
            if not path.isascii():
                path = self._decode(path)
            self._path = path
        return path

    @path.setter
    def path(self, value: Text) -> None:
        self._path = value

    @path.deleter
    def path(self) -> None:
        self._path = None

    @property
    def root_path(self) -> Text:
        """Where the application is mounted, with a closing slash."""
        if self._root_path is not None:
            return self._root_path
        this: Any = self
        path = this.environ.get("SCRIPT_NAME", "") + "/"
        return path if path.isascii() else self._decode(path)

    @root_path.setter
    def root_path(self, value: Text) -> None:
        self._root_path, self._located = value, True

    @root_path.deleter
    def root_path(self) -> None:
        self._root_path = None

    @property
    def scheme(self) -> Text:
        """`http` or `https`."""
        this: Any = self
        return self._scheme or this.environ.get("wsgi.url_scheme") or "http"

    @scheme.setter
    def scheme(self, value: Text) -> None:
        self._scheme, self._located = value, True

    @scheme.deleter
    def scheme(self) -> None:
        self._scheme = None

    @property
    def secure(self) -> bool:
        """Whether the scheme is `https`."""
        this: Any = self
        return this.scheme == "https" if self._secure is None else self._secure

    @secure.setter
    def secure(self, value: Any) -> None:
        self._secure, self._located = value, True

    @secure.deleter
    def secure(self) -> None:
        self._secure = None

    def _read_query(self) -> Any:
        this: Any = self
        self._located, options = True, this.options
        text, limit = this.environ.get("QUERY_STRING") or "", options["MAX_FIELDS"]
        return read_fields(Fields(), text, this.encoding, limit, options["QUERY_COMMA_LISTS"], True)

    def update_environ(self, changes: Mapping[str, Any]) -> None:
        """Change the environ, and have the URL's parts and `remote_addr` worked out again."""
        this: Any = self
        this.environ.update(changes)
        if self._path is not None:
            self._path = None
        if self._located:
            self._scheme = self._secure = None
            self._forget_location()

    def _read_cookies(self) -> Any:
        this: Any = self
        return parse_cookie(this.environ.get("HTTP_COOKIE"))

    @property
    def max_content_length(self) -> Number:
        """The most bytes that this request's body may have: the option `MAX_CONTENT_LENGTH`."""
        this: Any = self
        return this.options["MAX_CONTENT_LENGTH"]

    def _core_form(self) -> Any:
        return (self._parts or self._read_form(False))[0]

    def _read_form(self, keep: Flag) -> Any:
        """Return the form and its uploads. With `keep`, even a large body can be read again."""
        this: Any = self
        media_type, parameters = content_types[this.environ.get("CONTENT_TYPE")]
        if this.method in ("GET", "HEAD"):
            return Fields(), None
        if media_type == "application/x-www-form-urlencoded":
            self._parts = self._read_urlencoded(Fields(), parameters, True), None
        else:
            self._parts = self._read_other_form(media_type, parameters, keep)
        return self._parts or (Fields(), None)

    def _read_urlencoded(self, fields: Any, parameters: Any, blanks: Flag) -> Any:
        this: Any = self
        if "HTTP_CONTENT_ENCODING" in this.environ:
            self._refuse_encoded()
        named = parameters and parameters.get("charset")
        charset = codec_name(named) if named else this.encoding
        text, limit = self._read_body().decode("latin-1"), this.options["MAX_FIELDS"]
        return read_fields(fields, text, charset, limit, False, blanks, not named)

    def _read_json(self, media_type: Text, parameters: Any) -> Any:
        this: Any = self
        if media_type != "application/json" and not is_json(media_type):
            sent = f"not {excerpt(media_type)}" if media_type else "and say so in Content-Type"
            raise ParseError(f"Send application/json, {sent}.", 415)
        if "HTTP_CONTENT_ENCODING" in this.environ:
            self._refuse_encoded()
        named = parameters and parameters.get("charset")
        charset = codec_name(named) if named else "utf-8"
        return self._decode_json(self._read_body(), charset, this.options["MAX_JSON_DEPTH"])

    def _read_body(self) -> Bytes:
        """Return the whole body. One read usually has it all; `_read_rest` sees to all else."""
        if self._body is not None:
            return self._body
        this: Any = self
        environ, first = this.environ, b""
        text = environ.get("CONTENT_LENGTH")
        unread = self._reader is None and self._failure is None
        if unread and type(text) is str and len(text) < 8 and text.isdecimal():
            length = int(text)
            if 0 < length <= _LARGEST_READ and length <= this.max_content_length:
                try:
                    first = environ["wsgi.input"].read(length)
                except OSError as error:
                    return self._read_rest(error)
                if len(first) == length:
                    self._body = first
                    return first
        return self._read_rest(first)

    @property
    def reply_started(self) -> bool:
        """Whether `start_reply` has been called, which puts the body beyond transforms' reach."""
        return self._early_status is not None

    def _transform(self, result: Any, depth: Any) -> Any:
        """Apply the pending transforms beyond the first `depth`, innermost first."""
        if result is None or result is not self._own:
            result = self._own = self.make_response(result)
        pending = self._pending
        while pending and len(pending) > depth:
            if result.stream is not None:
                self.on_close(result.stream.close)  # in case it is replaced, or an error comes
            made = pending.pop()(self, result)
            if made is not result:
                tags, result = result._cache_dependency, self.make_response(made)
                if tags:  # what is made of a response depends on the same data
                    result.cache_dependency = [*dict.fromkeys((*tags, *result.cache_dependency))]
            self._own = result
        return result


as_slots(BaseRequest, "environ", "method", "encoding", "options")


def writable(request: Any, response: R) -> R:
    """Return a response that may be changed: itself if no one else holds it, or else a copy."""
    return response if response is request._own else response.copy()


if not COMPILED:  # the C type's fields start as None by themselves
    for _name in (
        "_pending", "_closers", "_path", "_root_path", "_scheme", "_secure", "_located",
        "_session", "_body", "_reader", "_failure", "_parts", "_early_status",
    ):  # fmt: skip
        setattr(BaseRequest, _name, None)
