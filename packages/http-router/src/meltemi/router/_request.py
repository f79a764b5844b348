"""The request that a router's handlers get: what it reads, and the response that it collects."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from meltemi.core import (
    Fields,
    HTTPRequest,
    HTTPResponse,
)
from meltemi.core.plumbing import (
    ALWAYS_SET,
    NO_HEAD,
    add_missing,
    add_new_header,
    encode_chunk,
    is_json,
    new_response,
    reserve,
)

from . import state
from ._base.request import BaseRoutedRequest
from ._forms import Args, EmptyForm, FieldStorage, load_into
from ._headers import EnvironHeaders, Headers
from ._log import log, one_line
from ._match.pattern import quote_path
from ._match.route import Route
from ._output import (
    HTML,
    charset_of,
    drop_body,
    merge_into,
    state_charset,
)
from ._results import other_response
from ._settings import Parsing, Settings, application_variables, buffer_bytes

_FORM_TYPES = ("application/x-www-form-urlencoded", "multipart/form-data")
_BLOCK = 256 * 1024
_UNSET: Any = object()


def _assignable(get: Callable[[Any], Any], field: str) -> Any:
    """A property whose assigned value is kept in `field`, in a tuple, since it may be `None`."""
    return property(
        get,
        lambda request, value: setattr(request, field, (value,)),
        lambda request: setattr(request, field, None),
    )


class Request(BaseRoutedRequest, HTTPRequest):
    """An `HTTPRequest` that knows its route, and collects its response.

    Until a router has it, `form`, `json`, `content_type` and `content_length` are core's.

    Attributes:
        error: The exception that an error handler is called for, if there is one.
        error_message: For an error handler: what went wrong, in words that the client may see.
        config: Yours to use; `None` at first.
        logger: Yours to use; `None` at first.
        user: Yours to use; `None` at first. So is every name that starts with `app_`.
    """

    error: Exception | None = None
    error_message = ""
    config: Any = None
    logger: Any = None
    user: Any = None

    _content_type = _content_length = _given_route = _UNSET
    _error_headers: Headers | None = None
    _statuses_entered: tuple[int, ...] = ()  # those whose error handlers are running
    _has_sent = False  # some of the body has gone
    _sent_headers: tuple[tuple[str, str], ...] = ()

    # Its route

    @property  # type: ignore[override]
    def route(self) -> Route | None:
        """The matched route, in whichever mounted router it is, or `None`."""
        route: Route | None = self._route() if self._given_route is _UNSET else self._given_route
        return route

    @route.setter
    def route(self, value: Any) -> None:
        self._given_route = value

    @route.deleter
    def route(self) -> None:
        self._given_route = _UNSET

    @property
    def groups(self) -> dict[str, Any]:
        """The converted values of the route's path parameters, by name and in order."""
        if self._route() is None or self._match is None:
            return {}
        route, values = self._match
        return dict(zip(route._pattern.names, values, strict=True))

    @property
    def uri(self) -> str:
        """The path below the mount prefix, decoded: what routes are matched against."""
        path: str = self.environ.get("PATH_INFO", "")
        return path if path.isascii() else self._decode(path)

    @property
    def method_number(self) -> int:
        """The method's flag in `state`; 0 for a method that has none."""
        return state.methods.get(self.method, 0)

    def url_for(self, name: str, /, **values: object) -> str:
        """As `Router.url_for`, with the mount prefix. Routers around this one are searched too."""
        outer = self._script_name
        root = self.root_path[:-1] if outer is None else outer and self._decode(outer)
        plan = self._plan or self._current_plan()
        url: str = (plan.links or plan.make_links()).url(root and quote_path(root), name, values)
        return url

    def _fallback_route(self) -> Any:
        return self._current_plan().nearest(self.uri).fallback if self._layout.routers else None

    def _is_answered(self, error: BaseException) -> bool:
        return self._plan is not None and bool(self._plan.answers(error, self.method))

    def _current_plan(self) -> Any:
        return self._plan or self._layout.routers[0].refreshed()

    # What it reads

    if TYPE_CHECKING:

        @property
        def args(self) -> Args:
            """The query as `Args`, or an `EmptyForm`. It can be assigned."""

        @args.setter
        def args(self, value: Fields[Any]) -> None: ...

        @property
        def form(self) -> FieldStorage:
            """The body's `FieldStorage` or JSON document, or an `EmptyForm`. It can be assigned."""

        @form.setter
        def form(self, value: Fields[Any]) -> None: ...

    else:
        args = _assignable(BaseRoutedRequest._get_args, "_args")
        form = _assignable(BaseRoutedRequest._get_form, "_form")

    json: Any = _assignable(BaseRoutedRequest._get_json, "_json")
    """The JSON body, parsed; an `EmptyForm` if the body is of another type."""

    @property
    def headers_in(self) -> Headers:
        """The request's headers; a missing one is `None`."""
        return EnvironHeaders(self.environ)

    def override_options(self, **options: Any) -> None:
        """Change options for this request alone. `MAX_CONTENT_LENGTH` overrules the route's."""
        self._has_own_limit = self._has_own_limit or "MAX_CONTENT_LENGTH" in options
        super().override_options(**options)

    def get_options(self) -> dict[str, Any]:
        """Return the `app_*` variables of the WSGI environ and the process, without the prefix."""
        return application_variables(self.environ)

    def _view_form(self, media_type: str, parsing: Parsing) -> Any:
        """Return the form of a body that core parses, or has parsed already."""
        # Clients send their usual Content-Type with a DELETE that has no body.
        if self.method == "DELETE" and not (self.content_length or self.body):
            return EmptyForm()
        if media_type not in _FORM_TYPES:
            if not is_json(media_type):
                return dict.__new__(FieldStorage)
            document = self._core_form() if parsing.auto_json else None
            return document if isinstance(document, (dict, list)) else EmptyForm()
        callback = self._plan.router.file_callback
        parts = load_into(self, callback) if callback else self._parts or self._read_form(False)
        form = dict.__new__(FieldStorage)
        form._fill(self, parts[0], parts[1], parsing.keep_blank_values, parsing.strict_parsing)
        return form

    def _may_be_handed_on(self) -> bool:
        return self._route() is None

    # The response that it collects

    @property
    def state(self) -> int:
        """Another name for `status`."""
        return self.status

    @state.setter
    def state(self, value: int) -> None:
        self.status = value

    @property
    def err_headers_out(self) -> Headers:
        """Headers for the response to a returned status other than 200, or to an exception."""
        if self._error_headers is None:
            self._error_headers = Headers([])
        return self._error_headers

    @property
    def content_type(self) -> str:
        """Reading gives the request's Content-Type; assigning sets the response's."""
        given = self._content_type
        return str(self.environ.get("CONTENT_TYPE") or "" if given is _UNSET else given)

    @content_type.setter
    def content_type(self, value: str) -> None:
        if self._plan is None:
            self._content_type = value
        elif not add_new_header(self._output or self._open_output(), "Content-Type", value):
            self.headers_out["Content-Type"] = value

    @property
    def content_length(self) -> int:
        """Reading gives the request's Content-Length; assigning sets the response's."""
        given = self._content_length
        return HTTPRequest(self.environ).content_length if given is _UNSET else int(given)

    @content_length.setter
    def content_length(self, value: int) -> None:
        if self._plan is None:
            self._content_length = value
        else:
            self.headers_out["Content-Length"] = str(value)

    def _begin_writing(self) -> HTTPResponse:
        """Return the output, with an empty buffer's room."""
        output = self._output or self._open_output()
        if self._finished:
            if output.stream is not None or output.get_header("Content-Encoding"):
                raise RuntimeError(
                    "The response is streamed or compressed, so a hook cannot add to it."
                )
            output.headers = output.headers  # its charset counts
        elif self._streaming:
            self._output = None
            raise RuntimeError("The response is being streamed; yield the data, do not write it.")
        size = self.environ.get("poor_BufferSize")
        if size is None or size == "":
            plan = self._plan or (self._layout.routers and self._current_plan())
            size = (plan or Settings).buffer_size
        output._room = size if type(size) is int else buffer_bytes(size)
        return output

    def flush(self) -> None:
        """Send the status, the headers and what has been written. They cannot change afterwards.

        On a server without `write()`, the bytes wait until the handler returns.
        """
        if self._streaming:
            return  # each chunk is sent as it is yielded
        output = self._output or self._open_output()
        if self._write_early is None:
            if output._has_text:
                state_charset(output)
            head = output.copy()
            add_missing(head, HTML)
            self._current_plan().lineage[-1].sign(head)
            self._output = None  # the transforms that see the head must not find it here too
            try:
                self._write_early = self.start_reply(head)
            finally:
                self._output = output
            self._sent_headers = tuple(output.headers)
        chunk, output.buffer, output._room = b"".join(output.buffer), [], None
        self._has_sent = self._has_sent or chunk != b""
        self._write_early(chunk)

    def sendfile(self, path: str | os.PathLike[str], offset: int = 0, limit: int = -1) -> int:
        """`write` a file from `offset` on, or `limit` bytes of it; return how many there were."""
        total = 0
        with open(path, "rb") as file:
            file.seek(offset)
            while block := file.read(_BLOCK if limit < 0 else min(_BLOCK, limit - total)):
                self.write(block)
                total += len(block)
        return total

    _from_other = other_response

    def _open_output(self) -> HTTPResponse:
        output = self._output = new_response(NO_HEAD)
        return output

    def _encode(self, output: HTTPResponse, data: object) -> bytes:
        if isinstance(data, str):
            output._has_text = output._has_text or data != ""
            charset = charset_of(output)
            if charset == "UTF-8":
                return data.encode()
            return encode_chunk(data, charset, self._has_sent or any(output.buffer))
        if not isinstance(data, (bytes, bytearray, memoryview)):
            raise TypeError(f"A response is written as text or bytes, not {type(data).__name__}.")
        return bytes(data)

    def _report_late_headers(self, output: HTTPResponse) -> None:
        if tuple(output.headers) != self._sent_headers:
            log.warning("%r changed its headers after they were sent; the change is lost.", self)

    def _merge(self, response: HTTPResponse) -> HTTPResponse:
        """Add the collected headers to a response, which takes the place of what was written."""
        output, self._output = self._output, None
        if output is not None:
            if self._write_early is not None:
                response.buffer[:0] = output.buffer
            merge_into(response, output)
        return response

    def _discard_body(self) -> None:
        self._finished = self._streaming = False
        if self._output is not None:
            drop_body(self._output)

    # Its log

    def log_error(self, message: object, *args: object, level: int = logging.ERROR) -> None:
        """Write one line to the logger `meltemi.router`.

        Args:
            message: Text or an exception.
            *args: A level from `state` or `logging`, or values for the message's `%s`.
            level: The level, if it is not among `args`.
        """
        text = str(message)
        if args and isinstance(args[0], state._Level if "%" in text else int):
            level, args = int(args[0]), args[1:]
        try:
            text = text % args if args else text
        except (TypeError, ValueError):  # a slip in a log line should not end the request
            text = " ".join((text, *map(str, args)))
        log.log(level, "%s", one_line(text))

    error_log = log_error


reserve(
    Request,
    f"{ALWAYS_SET} _plan _match _matched _script_name _pending _finished _args _routed_form _json "
    "_body _streaming _statuses_entered error error_message _header_view",
)
