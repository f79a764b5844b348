"""The request that a router's handlers get: what it reads, and the response that it collects."""

import logging
import os
from collections.abc import Callable, Iterator
from inspect import iscoroutine
from itertools import chain
from types import GeneratorType
from typing import Any

from meltemi.core import (
    HTTP_STATUS,
    Fields,
    HTTPRequest,
    HTTPResponse,
    Respond,
    encode_json,
)
from meltemi.core.plumbing import (
    NO_HEAD,
    Head,
    add_missing,
    content_types,
    encode_chunk,
    is_json,
    is_model,
    lazy,
    new_response,
    read_fields,
    streamed,
)

from . import state
from ._forms import Args, EmptyForm, FieldStorage, check_strictly, load_into
from ._headers import EnvironHeaders, Headers, ResponseHeaders
from ._log import log, one_line
from ._match.pattern import quote_path
from ._match.table import Match, Route
from ._output import (
    HTML,
    JSON,
    charsets,
    drop_body,
    merge_into,
    needs_charset,
    set_headers,
    sign,
    state_charset,
)
from ._plan import Plan
from ._settings import Parsing, application_variables, buffer_bytes, overruled

ROUTE = "meltemi.route"  # the environ key of the matched route's pattern

_FORM_TYPES = ("application/x-www-form-urlencoded", "multipart/form-data")
_BLOCK = 256 * 1024
_MODELS: set[type] = set()  # the classes of models that handlers have returned
_MOST_MODELS = 4096
_UNSET: Any = object()
_new = object.__new__
_new_dict = dict.__new__


class Request(HTTPRequest):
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

    _plan: Plan | None = None  # of the router that has the request
    _match: Match | None = None
    _matched: tuple[Plan, str, str] | None = None  # by whom `_match` was found, and for what
    _script_name: str | None = None  # the application's own, while a mount has moved it
    _profiled = _has_own_limit = False
    _form = _routed_form = _json = _content_type = _content_length = _given_route = _UNSET

    # `_output` is what the handler has set so far. It exists only once there is something, and
    # `make_response` takes it away, so that nothing is added to a response twice.
    _error_headers: Headers | None = None
    _statuses_entered: tuple[int, ...] = ()  # those whose error handlers are running
    _finished = False  # `_output` is the whole response, shown to the after hooks
    _streaming = False  # the handler's iterator is being read
    _has_text = False  # text has been encoded into `_output`
    _room: int | None = None  # bytes left in the buffer
    _send: Callable[[bytes], object] | None = None
    _sent_headers: tuple[tuple[str, str], ...] = ()

    # Its route

    @property  # type: ignore[override]
    def route(self) -> Route | None:
        """The matched route, in whichever mounted router it is, or `None`."""
        return self._route() if self._given_route is _UNSET else self._given_route

    @route.setter
    def route(self, value: Any) -> None:
        self._given_route = value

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
        root = self._script_name
        if root is None:
            root = self.root_path[:-1] if self._located else self.environ.get("SCRIPT_NAME", "")
        return self._current_plan().url_for(root and quote_path(self._decode(root)), name, values)

    def _route(self) -> Route | None:
        match = self._match
        if self._plan is None and self._script_name is None:  # a middleware is asking
            match = self._resolve(self._layout.routers[0]._planned())
        return None if match is None else match[0]

    def _resolve(self, plan: Plan) -> Match | None:
        """Find the route, unless that has been done for this path and method."""
        environ, method = self.environ, self.method
        path = environ.get("PATH_INFO", "")
        asked = (plan, path, method)
        if self._matched is not None:
            if asked == self._matched:
                return self._match
            environ.pop(ROUTE, None)
        if not path.isascii():
            path = self._decode(path)
        elif not path and not environ.get("SCRIPT_NAME"):
            path = "/"  # to a client, that is what it is
        match = self._match = plan.table.find(path, method) or plan.find_mounted(path, method)
        if match is not None:
            environ[ROUTE] = match[0].pattern
        self._matched = asked
        return match

    def _current_plan(self) -> Plan:
        plan: Plan = self._plan or self._layout.routers[0]._planned()
        return plan

    # What it reads

    @lazy
    def args(self) -> Fields[str]:
        """The query as `Args`, or an `EmptyForm`. It can be assigned."""
        query = self.environ.get("QUERY_STRING")
        wanted, _, _, blanks, strict = self._parsing()
        if not (query and wanted):
            return EmptyForm()
        limit = self.options["MAX_FIELDS"]
        args = read_fields(_new_dict(Args), query, self.encoding, limit, False, blanks)
        if strict:
            check_strictly(query)
        return args or EmptyForm()

    @property
    def form(self) -> FieldStorage:
        """The body's `FieldStorage` or JSON document, or an `EmptyForm`. It can be assigned."""
        form: FieldStorage = self._form
        if form is _UNSET:
            if self._plan is None:
                return (self._parts or self._read_form())[0]  # type: ignore[no-any-return]
            form = self._routed_form
            if form is _UNSET:
                form = self._routed_form = self._read_routed_form(self._plan)
        return form

    @form.setter
    def form(self, value: Fields[Any]) -> None:
        self._form = value

    @property
    def json(self) -> Any:
        """The JSON body, parsed; an `EmptyForm` if the body is of another type."""
        if self._json is _UNSET:
            media_type, parameters = content_types[self.environ.get("CONTENT_TYPE")]
            if self._plan is not None and not (
                is_json(media_type) and self.method not in ("GET", "HEAD") and self._parsing()[2]
            ):
                return EmptyForm()
            self._json = self._read_json(media_type, parameters)
        return self._json

    @json.setter
    def json(self, value: Any) -> None:
        self._json = value

    @property
    def headers_in(self) -> Headers:
        """The request's headers; a missing one is `None`."""
        return EnvironHeaders(self.environ)

    @property
    def max_content_length(self) -> int:
        """The route's body limit, if it has one. It holds for middleware in front, too."""
        route = self._match[0] if self._plan and self._match else self._route()
        if route is None or route.max_content_length is None or self._has_own_limit:
            return self.options["MAX_CONTENT_LENGTH"]  # type: ignore[no-any-return]
        return route.max_content_length

    def override_options(self, **options: Any) -> None:
        """Change options for this request alone. `MAX_CONTENT_LENGTH` overrules the route's."""
        self._has_own_limit |= "MAX_CONTENT_LENGTH" in options
        super().override_options(**options)

    def get_options(self) -> dict[str, Any]:
        """Return the `app_*` variables of the WSGI environ and the process, without the prefix."""
        return application_variables(self.environ)

    def _parsing(self) -> Parsing:
        parsing, environ = (self._plan or self._current_plan()).parsing, self.environ
        if (
            "poor_AutoArgs" in environ
            or "poor_AutoForm" in environ
            or "poor_AutoJson" in environ
            or "poor_KeepBlankValues" in environ
            or "poor_StrictParsing" in environ
        ):
            return overruled(parsing, environ)
        return parsing

    def _read_routed_form(self, plan: Plan) -> Any:
        _, wanted, json_wanted, blanks, strict = self._parsing()
        if not wanted or self.method not in ("POST", "PUT", "PATCH", "DELETE"):
            return EmptyForm()
        media_type, parameters = content_types[self.environ.get("CONTENT_TYPE")]
        if media_type == _FORM_TYPES[0] and self._parts is None and not strict:
            return self._read_urlencoded(_new_dict(FieldStorage), parameters, blanks)
        if media_type not in _FORM_TYPES:
            if not is_json(media_type):
                return _new_dict(FieldStorage)
            # Clients send their usual Content-Type with a DELETE that has no body.
            empty = self.method == "DELETE" and not self.body
            document = (self._parts or self._read_form())[0] if json_wanted and not empty else None
            return document if isinstance(document, (dict, list)) else EmptyForm()
        callback = plan.router.file_callback
        parts = load_into(self, callback) if callback else self._parts or self._read_form()
        form = _new_dict(FieldStorage)
        form._fill(self, parts[0], parts[1], blanks, strict)
        return form

    def _may_be_handed_on(self) -> bool:
        return self._route() is None

    # The response that it collects

    @property
    def status(self) -> int:
        """The response's status. Setting it does not call an error handler; returning one does."""
        return 200 if self._output is None else self._output.status_code

    @status.setter
    def status(self, value: int) -> None:
        if value not in HTTP_STATUS:
            raise ValueError(f"A status is a number from 100 to 599, not {value!r}.")
        (self._output or self._open_output()).status_code = value

    state = status

    @property
    def headers_out(self) -> Headers:
        """The response's headers."""
        headers = _new(ResponseHeaders)
        headers._response = self._output or self._open_output()
        return headers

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
        else:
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

    def write(self, data: str | bytes) -> None:
        """Add to the response. Text is encoded with its charset, and a full buffer is sent."""
        output, room = self._output, self._room
        if output is None or room is None:
            output, room = self._begin_writing()
        if type(data) is str and not output._headers:
            chunk, self._has_text = data.encode(), True
        else:
            chunk = self._encode(output, data)
        output.buffer.append(chunk)
        self._room = room = room - len(chunk)
        if room <= 0 and chunk:
            self.flush()

    def _begin_writing(self) -> tuple[HTTPResponse, int]:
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
        given = self.environ.get("poor_BufferSize")
        plan = self._plan or self._current_plan()
        return output, buffer_bytes(given) if given or given == 0 else plan.buffer_size

    def flush(self) -> None:
        """Send the status, the headers and what has been written. They cannot change afterwards.

        On a server without `write()`, the bytes wait until the handler returns.
        """
        if self._streaming:
            return  # each chunk is sent as it is yielded
        output = self._output or self._open_output()
        if self._send is None:
            if self._has_text:
                state_charset(output)
            head = output.copy()
            add_missing(head, HTML)
            sign(self._current_plan().lineage[-1], head)
            self._output = None  # the transforms that see the head must not find it here too
            try:
                self._send = self.start_reply(head)
            finally:
                self._output = output
            self._sent_headers = tuple(output.headers)
        chunk, output.buffer, self._room = b"".join(output.buffer), [], None
        self._send(chunk)

    def sendfile(self, path: str | os.PathLike[str], offset: int = 0, limit: int = -1) -> int:
        """`write` a file from `offset` on, or `limit` bytes of it; return how many there were."""
        total = 0
        with open(path, "rb") as file:
            file.seek(offset)
            while block := file.read(_BLOCK if limit < 0 else min(_BLOCK, limit - total)):
                self.write(block)
                total += len(block)
        return total

    def make_response(self, result: Any) -> HTTPResponse:
        """Turn a handler's result, and what it set on this request, into a response."""
        output = self._output
        if isinstance(result, str):
            if output is None:
                return new_response(HTML, result.encode())
            output.buffer.append(self._encode(output, result))
            return self._take_output()
        if isinstance(result, (dict, list)) or type(result) in _MODELS:
            if output is None:
                return new_response(JSON, encode_json(result))
            content_type = output.get_header("Content-Type")
            output.buffer.append(encode_json(result, charsets[content_type]))
            return self._take_output(JSON)
        if isinstance(result, HTTPResponse):
            return result.copy() if output is None else self._merge(result.copy())
        return self._from_other(result, output)

    def _from_other(self, result: Any, output: HTTPResponse | None) -> HTTPResponse:
        if result is None:
            if output is None or not (output.buffer or output.status_code != 200 or self._send):
                if self._match is None or self._plan is None:
                    return self._current_plan().answer_status(self, 404)
                (output or self._open_output()).status_code = 204  # the route has nothing to say
            return self._take_output()
        if isinstance(result, int) and not isinstance(result, bool):
            if result in (state.OK, state.DONE, 200):
                return self._take_output()
            return (self._plan or self._current_plan()).answer_status(self, result)
        if isinstance(result, tuple) and is_status_tuple(result):
            return self._from_tuple(*result)
        if isinstance(result, (bytes, bytearray, memoryview)):
            (output or self._open_output()).buffer.append(bytes(result))
            return self._take_output()
        if isinstance(result, (GeneratorType, Iterator)):
            return self._from_iterator(result)
        if is_model(result):
            if len(_MODELS) >= _MOST_MODELS:
                _MODELS.clear()
            _MODELS.add(type(result))
            return self.make_response(result)
        if callable(result):
            return self._merge(super().make_response(result))
        if iscoroutine(result):
            result.close()
            raise TypeError(
                "A handler is `async def`, and WSGI cannot await it. Write it with `def`."
            )
        raise TypeError(
            f"A handler returned {type(result).__name__}; return text, bytes, a dict, a list, a "
            "dataclass, an iterator, a status, (body, status[, headers]) or a response."
        )

    def _from_tuple(self, body: Any, status: int, headers: Any = None) -> HTTPResponse:
        if isinstance(body, (int, tuple)):
            raise TypeError(f"A handler returned {type(body).__name__} as the body of a tuple.")
        if callable(body):
            response = self.make_response(body)
            set_headers(response, headers or ())
            response.status_code = status
            return response
        output = self._output or self._open_output()
        output.status_code = status
        if headers:
            set_headers(output, headers)
        return self._take_output() if body is None else self.make_response(body)

    def _from_iterator(self, source: Iterator[Any]) -> HTTPResponse:
        first = []
        if isinstance(source, GeneratorType) or (self._output and needs_charset(self._output)):
            # A handler that yields has not run yet. Up to its first chunk it may still set
            # headers, raise a status or fail, like any other.
            try:
                first.append(next(source))
            except StopIteration as end:
                getattr(source, "close", bool)()
                return self.make_response(state.DONE if end.value is None else end.value)
            except Respond as early:
                return self.make_response(early.result)
            self._has_text |= isinstance(first[0], str)
        output, self._streaming = self._take_output(), True
        charset = charsets[output.get_header("Content-Type")] if output._headers else "UTF-8"
        return streamed(output, chain(first, source), source, charset)

    def _open_output(self) -> HTTPResponse:
        output = self._output = new_response(NO_HEAD)
        return output

    def _encode(self, output: HTTPResponse, data: object) -> bytes:
        if isinstance(data, str):
            self._has_text = self._has_text or data != ""
            charset = charsets[output.get_header("Content-Type")] if output._headers else "UTF-8"
            if charset == "UTF-8":
                return data.encode()
            return encode_chunk(data, charset, self._send is not None or any(output.buffer))
        if not isinstance(data, (bytes, bytearray, memoryview)):
            raise TypeError(f"A response is written as text or bytes, not {type(data).__name__}.")
        return bytes(data)

    def _take_output(self, content_type: Head = HTML) -> HTTPResponse:
        output = self._output or new_response(NO_HEAD)
        self._output = self._room = None
        if self._send is not None and tuple(output.headers) != self._sent_headers:
            log.warning("%r changed its headers after they were sent; the change is lost.", self)
        if self._has_text and output._headers:
            state_charset(output)
        self._has_text = False
        add_missing(output, content_type)
        return output

    def _merge(self, response: HTTPResponse) -> HTTPResponse:
        """Add the collected headers to a response, which takes the place of what was written."""
        output, self._output, self._room = self._output, None, None
        if output is not None:
            if self._send is not None:
                response.buffer[:0] = output.buffer
            merge_into(response, output)
        return response

    def _discard_body(self) -> None:
        self._finished = self._streaming = self._has_text = False
        self._room = None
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


def is_status_tuple(result: Any) -> bool:
    """Whether a result is `(body, status)` or `(body, status, headers)`."""
    return (
        isinstance(result, tuple)
        and len(result) in (2, 3)
        and isinstance(result[1], int)
        and result[1] in HTTP_STATUS
    )
