"""The request that a router's handlers get."""

from typing import Any, cast

from meltemi.core import Fields, HTTPRequest

from .. import state
from .._log import log, one_line
from .._match.pattern import on_this_host, quote_path
from .._settings import application_variables
from .forms import Args, EmptyForm, FieldStorage
from .headers import Headers
from .output import RequestOutput

_UNSET: Any = object()


class Request(RequestOutput):
    """An `HTTPRequest` that also collects its reply.

    Until a router has it, `form`, `json`, `content_type` and `content_length` are core's.

    Attributes:
        config: Yours to use; `None` at first.
        logger: Yours to use; `None` at first.
        user: Yours to use; `None` at first. So is every name that starts with `app_`.
    """

    config: Any = None
    logger: Any = None
    user: Any = None

    _profiled = _has_own_limit = False
    _args = _form = _routed_form = _core_form = _json = _UNSET
    _content_type = _content_length = _UNSET

    @property
    def uri(self) -> str:
        """The path below the mount prefix, decoded: what routes are matched against."""
        path: str = self.environ.get("PATH_INFO", "")
        if path.isascii():
            return path
        try:
            return path.encode("latin-1").decode(self.encoding, "replace")
        except UnicodeEncodeError:  # a hand-made environ that holds real text
            return path

    @property
    def method_number(self) -> int:
        """The method's flag in `state`; 0 for a method that has none."""
        return state.methods.get(self.method, 0)

    @property
    def groups(self) -> dict[str, Any]:
        """The converted values of the route's groups, by name and in order."""
        if self._match is None:
            return {}
        target, values = self._match
        return dict(zip(target.pattern.names, values, strict=True))

    @property
    def headers_in(self) -> Headers:
        """The request's headers; a missing one is `None`."""
        return Headers(list(self.headers.items()))

    @property
    def args(self) -> Fields:
        """The query as `Args`, or an `EmptyForm`. It can be assigned."""
        if self._args is _UNSET:
            parsed = self.environ.get("QUERY_STRING") and self._is_on("auto_args")
            self._args = (parsed and Args(self, *self._parsing())) or EmptyForm()
        args: Fields = self._args
        return args

    @args.setter
    def args(self, value: Fields) -> None:
        self._args = value

    @property
    def form(self) -> Fields:
        """A POST's, PUT's or PATCH's `FieldStorage` or JSON document, or an `EmptyForm`."""
        if self._form is not _UNSET:
            form = self._form
        elif self._router is None:
            if self._core_form is _UNSET:
                self._core_form = self.load_body()[0]
            form = self._core_form
        else:
            if self._routed_form is _UNSET:
                self._routed_form = self._read_routed_form()
            form = self._routed_form
        return cast(Fields, form)

    @form.setter
    def form(self, value: Fields) -> None:
        self._form = value

    @property
    def json(self) -> Any:
        """The JSON body, parsed; an `EmptyForm` if the body is of another type."""
        if self._json is not _UNSET:
            return self._json
        if self._router is None or (self._has_json() and self._is_on("auto_json")):
            return super().json
        return EmptyForm()

    @json.setter
    def json(self, value: Any) -> None:
        self._json = value

    @property
    def content_type(self) -> str:
        """Reading gives the request's Content-Type; assigning sets the reply's."""
        given = self._content_type
        return str(self.environ.get("CONTENT_TYPE") or "" if given is _UNSET else given)

    @content_type.setter
    def content_type(self, value: str) -> None:
        if self._router is None:
            self._content_type = value
        else:
            self.headers_out["Content-Type"] = value

    @property
    def content_length(self) -> int:
        """Reading gives the request's Content-Length; assigning sets the reply's."""
        given = self._content_length
        return HTTPRequest(self.environ).content_length if given is _UNSET else int(given)

    @content_length.setter
    def content_length(self, value: int) -> None:
        if self._router is None:
            self._content_length = value
        else:
            self.headers_out["Content-Length"] = str(value)

    @property
    def max_content_length(self) -> int:
        """The route's body limit, if it has one. It holds for middleware in front, too."""
        limit = None
        if self._match is not None:
            limit = self._match[0].max_content_length
        elif not self._has_own_limit:
            limit = self._routers()[0]._body_limit(self.uri, self.method)
        return super().max_content_length if limit is None or self._has_own_limit else limit

    def override_options(self, **options: Any) -> None:
        """Change options for this request alone. `MAX_CONTENT_LENGTH` overrules the route's."""
        self._has_own_limit |= "MAX_CONTENT_LENGTH" in options
        super().override_options(**options)

    def get_options(self) -> dict[str, Any]:
        """Return the `app_*` variables of the WSGI environ and the process, without the prefix."""
        return application_variables(self.environ)

    def url_for(self, name: str, /, **values: object) -> str:
        """As `Router.url_for`, with the mount prefix. Routers around this one are searched too."""
        for router, root in ((self._routers()[0], self.root_path), *self._outer):
            target = router._build(name, values)
            if target is not None:
                return on_this_host(quote_path(root[:-1]) + target)
        return self._routers()[-1].url_for(name, **values)  # which says what is wrong

    def log_error(self, message: object, *args: object, level: int = state.LOG_ERR) -> None:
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

    def _read_routed_form(self) -> Fields:
        if self.method not in ("POST", "PUT", "PATCH") or not self._is_on("auto_form"):
            return EmptyForm()
        if self._has_json():
            document = self.load_body()[0] if self._is_on("auto_json") else None
            return document if isinstance(document, dict | list) else EmptyForm()
        return FieldStorage(self, *self._parsing(), self._routers()[0].file_callback)

    def _has_json(self) -> bool:
        media_type = self.media_type
        is_json = media_type == "application/json" or media_type.endswith("+json")
        return is_json and self.method not in ("GET", "HEAD")

    def _is_on(self, switch: str) -> bool:
        return self._routers()[0]._is_on(switch, self.environ)

    def _parsing(self) -> tuple[bool, bool]:
        return self._is_on("keep_blank_values"), self._is_on("strict_parsing")
