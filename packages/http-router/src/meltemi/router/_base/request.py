# cython: auto_pickle=False
"""What nearly every routed request does: reading its input, and collecting its response."""

from typing import TYPE_CHECKING, Any

from meltemi.core import HTTP_STATUS, HTTPResponse, encode_json
from meltemi.core.plumbing import (
    NO_HEAD,
    Bytes,
    Number,
    Text,
    add_missing,
    content_types,
    is_json,
    new_response,
    read_fields,
)

from .._forms import Args, EmptyForm, FieldStorage, check_strictly
from .._headers import Headers, ResponseHeaders
from .._output import HTML, JSON, charset_of, state_charset, with_charset
from .._settings import DEFAULT_PARSING, overruled
from . import COMPILED

if not COMPILED:  # otherwise request.pxd has them
    from meltemi.core.plumbing import BaseRequest, BaseResponse

JSON_TYPES: set[type] = {dict, list}
"""Those, and the classes of models that handlers have returned."""


class BaseRoutedRequest(BaseRequest):
    """`_output` is what the handler has set so far. It exists only once there is something, and
    `make_response` takes it away, so that nothing is added to a response twice.
    """

    if TYPE_CHECKING:
        # All start as `None`.
        _plan: Any  # of the router that has the request
        _match: Any  # the route, and the values of its parameters
        _matched: Any  # the table, path and method for which that was found
        _script_name: str | None  # the application's own, while a mount has moved it
        _profiled: bool | None
        _has_own_limit: bool | None
        _args: tuple[Any] | None
        _form: tuple[Any] | None  # what has been assigned
        _routed_form: Any
        _json: tuple[Any] | None
        _finished: bool | None  # `_output` is the whole response, shown to the after hooks
        _streaming: bool | None  # the handler has returned an iterator
        _write_early: Any  # once the headers have been flushed

        def flush(self) -> None: ...
        def _begin_writing(self) -> Any: ...
        def _encode(self, output: Any, data: object) -> bytes: ...
        def _from_other(self, result: Any) -> HTTPResponse: ...
        def _report_late_headers(self, output: Any) -> None: ...
        def _view_form(self, media_type: str, parsing: Any) -> Any: ...

    def _route(self) -> Any:
        if self._plan is None and self._layout.routers:  # a middleware is asking
            match = self._layout.routers[0].resolve(self)
        else:
            match = self._match
        return None if match is None else match[0]

    @property
    def max_content_length(self) -> Number:
        """The route's body limit, if it has one. It holds for middleware in front, too."""
        this: Any = self
        route = self._match[0] if self._plan is not None and self._match else self._route()
        if route is None or route.max_content_length is None or self._has_own_limit:
            return this.options["MAX_CONTENT_LENGTH"]
        return route.max_content_length

    def _parsing(self) -> Any:
        this: Any = self
        environ, plan = this.environ, self._plan
        if plan is not None:
            parsing = plan.parsing if plan.current else plan.refreshed().parsing
        else:
            routers = self._layout.routers
            parsing = routers[0].refreshed().parsing if routers else DEFAULT_PARSING
        if (
            "poor_AutoArgs" in environ
            or "poor_AutoForm" in environ
            or "poor_AutoJson" in environ
            or "poor_KeepBlankValues" in environ
            or "poor_StrictParsing" in environ
        ):
            return overruled(parsing, environ)
        return parsing

    def _get_args(self) -> Any:
        if self._args is not None:
            return self._args[0]
        this: Any = self
        environ, plan, args = this.environ, self._plan, None
        if (  # nearly every request comes here, and few need the call
            plan is None
            or not plan.current
            or "poor_AutoArgs" in environ
            or "poor_KeepBlankValues" in environ
            or "poor_StrictParsing" in environ
        ):
            parsing = self._parsing()
        else:
            parsing = plan.parsing
        query = environ.get("QUERY_STRING")
        if query and parsing.auto_args:
            limit, blanks = this.options["MAX_FIELDS"], parsing.keep_blank_values
            args = read_fields(_new_dict(Args), query, this.encoding, limit, False, blanks)
            if parsing.strict_parsing:
                check_strictly(query)
        args = args or EmptyForm()
        self._args = (args,)
        return args

    def _get_form(self) -> Any:
        if self._form is not None:
            return self._form[0]
        if self._plan is None:
            return self._core_form()
        if self._routed_form is None:
            this: Any = self
            parsing = self._parsing()
            blanks, strict = parsing.keep_blank_values, parsing.strict_parsing
            media_type, parameters = content_types[this.environ.get("CONTENT_TYPE")]
            if not parsing.auto_form or this.method not in ("POST", "PUT", "PATCH", "DELETE"):
                form = EmptyForm()
            elif media_type == "application/x-www-form-urlencoded" and not (self._parts or strict):
                form = self._read_urlencoded(_new_dict(FieldStorage), parameters, blanks)
            else:
                form = self._view_form(media_type, parsing)
            self._routed_form = form
        return self._routed_form

    def _get_json(self) -> Any:
        if self._json is None:
            this: Any = self
            media_type, parameters = content_types[this.environ.get("CONTENT_TYPE")]
            if self._plan is not None and not (
                (media_type == "application/json" or is_json(media_type))
                and this.method not in ("GET", "HEAD")
                and self._parsing().auto_json
            ):
                return EmptyForm()
            self._json = (self._read_json(media_type, parameters),)
        return self._json[0]

    @property
    def status(self) -> Number:
        """The response's status. Setting it does not call an error handler; returning one does."""
        return 200 if self._output is None else self._output.status_code

    @status.setter
    def status(self, value: Number) -> None:
        if value not in HTTP_STATUS:
            raise ValueError(f"A status is a number from 100 to 599, not {value!r}.")
        if self._output is None:
            self._output = new_response(NO_HEAD)
        self._output.status_code = value

    @property
    def headers_out(self) -> Headers:
        """The response's headers."""
        if self._output is None:
            self._output = new_response(NO_HEAD)
        headers = _new(ResponseHeaders)
        headers._response = self._output
        return headers

    def write(self, data: Text | Bytes) -> None:
        """Add to the response. Text is encoded with its charset, and a full buffer is sent."""
        output: BaseResponse = self._output
        if output is None or output._room is None:
            output = self._begin_writing()
        if type(data) is str and type(output._headers) is tuple:  # no charset has been named
            text: str = data
            chunk, output._has_text = text.encode(), True
        else:
            chunk = self._encode(output, data)
        self._output.buffer.append(chunk)
        output._room = room = output._room - len(chunk)  # type: ignore[operator]
        if room <= 0 and chunk:
            self.flush()

    def make_response(self, result: Any) -> HTTPResponse:
        """Turn a handler's result, and what it set on this request, into a response."""
        output = self._output
        if type(result) in JSON_TYPES:
            if output is None:
                return new_response(JSON, encode_json(result))
            output.buffer.append(encode_json(result, charset_of(output)))
            return self._take_output(JSON)
        if isinstance(result, str):
            if output is None:
                return new_response(HTML, result.encode())
            output.buffer.append(self._encode(output, result))
            return self._take_output(HTML)
        return self._from_other(result)

    def _take_output(self, content_type: Any = HTML) -> HTTPResponse:
        """Return what has been set on this request, with the type unless it has one."""
        output: BaseResponse = self._output or new_response(NO_HEAD)
        self._output = None
        if self._write_early is not None:
            self._report_late_headers(output)
        if type(output._headers) is not tuple:
            if output._has_text:
                state_charset(output)  # type: ignore[arg-type]
            add_missing(output, content_type)
        elif output._head is NO_HEAD:
            output._head = content_type
        elif "content-type" not in output._head.fields:
            add_missing(output, content_type)
        elif output._has_text:
            output._head = with_charset[output._head]
        return output  # type: ignore[return-value]


_new, _new_dict = object.__new__, dict.__new__

if not COMPILED:  # the C type's fields start as None by themselves
    for _name in (
        "_plan", "_match", "_matched", "_script_name", "_profiled", "_has_own_limit", "_args",
        "_form", "_routed_form", "_json", "_finished", "_streaming", "_write_early",
    ):  # fmt: skip
        setattr(BaseRoutedRequest, _name, None)
