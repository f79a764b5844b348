"""Registering routes, handlers and hooks."""

import os
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar
from urllib.parse import urlencode
from wsgiref.types import WSGIApplication

from meltemi.core import HTTP_STATUS, HTTPResponse

from ._match.converters import BUILT_IN, DEFAULT, custom_filter
from ._match.methods import Methods, method_names, with_head
from ._match.pattern import Pattern, on_this_host, quote_path
from ._match.table import Table, Target
from ._profile import Profiler
from ._settings import Settings
from ._static import Folder
from .state import METHOD_ALL, METHOD_GET, METHOD_GET_POST

Function = Callable[..., Any]
F = TypeVar("F", bound=Function)


class Registry(Settings):
    """What `Router` and `Application` have in common.

    Wherever methods are given, as `method` or as `methods`, they are `state` flags, names in any
    letter case, or a list of these. GET brings HEAD with it.
    """

    def __init__(self) -> None:
        super().__init__()
        self._table = Table()
        self._filters = dict(BUILT_IN)
        self._named: dict[str, Pattern] = {}
        self._prefixes: dict[str, Registry | Folder | WSGIApplication] = {}  # the longest first
        self._defaults: dict[str, Function] = {}
        self._states: dict[tuple[int, str], Function] = {}
        self._errors: dict[tuple[type, str], Function] = {}
        self._before: list[Function] = []
        self._after: list[Function] = []
        self._profiler: Profiler | None = None

    def route(
        self,
        uri: str,
        method: Methods = METHOD_GET,
        *,
        methods: Methods | None = None,
        name: str | None = None,
        max_content_length: int | None = None,
    ) -> Callable[[F], F]:
        """Return a decorator that calls `set_route`."""
        if callable(uri):
            raise TypeError('A route needs its path: @app.route("/path").')
        return _decorator(
            lambda fun: self.set_route(
                uri, fun, method, methods=methods, name=name, max_content_length=max_content_length
            )
        )

    def set_route(
        self,
        uri: str,
        fun: Function,
        method: Methods = METHOD_GET,
        *,
        methods: Methods | None = None,
        name: str | None = None,
        max_content_length: int | None = None,
    ) -> None:
        """Send the requests for a path to `fun(req, *values_of_the_groups)`.

        Args:
            uri: A path, with groups such as `<name>`, `<id:int>` or `<code:re:[A-Z]{3}>`.
            fun: The handler.
            method: The methods that it takes.
            methods: Another name for `method`.
            name: What `url_for` knows the route by.
            max_content_length: This route's body limit, in place of the option's.

        Raises:
            ValueError: The route is malformed, or it or its name is a duplicate.
        """
        pattern = Pattern(uri, self._filters)
        try:
            names = method_names(method if methods is None else methods)
            if name in self._named and self._named[name].uri != uri:
                raise ValueError(f"{name!r} is already the name of {self._named[name].uri}.")
            if max_content_length is not None and max_content_length < 0:
                raise ValueError("max_content_length is a number of bytes.")
        except ValueError as error:
            raise ValueError(f"The route {uri!r} is not valid: {error}") from None
        self._table.add(Target(_checked(fun), pattern, names, max_content_length))
        if name is not None:
            self._named[name] = pattern

    @property
    def filters(self) -> dict[str, tuple[str | None, Callable[[str], Any]]]:
        """A copy of the filters: `{":int": (regex, converter), ...}`."""
        listed = {n if n == DEFAULT else f":{n}": f[:2] for n, f in self._filters.items()}
        return {**listed, ":re:": (None, str)}

    def set_filter(self, name: str, regex: str, converter: Callable[[str], Any] = str) -> None:
        """Add a filter for the routes that are registered from now on.

        If `converter` raises, the route does not match.
        """
        name = name.removeprefix(":").lower()
        if name == "re" or not re.fullmatch(r"[\w-]+", name):
            raise ValueError(f"{name!r} cannot be a filter's name.")
        try:
            self._filters[name] = custom_filter(regex, _checked(converter))
        except ValueError as error:
            raise ValueError(f"The filter {name!r} is not valid: {error}.") from None

    def url_for(self, name: str, /, **values: object) -> str:
        """Return the escaped path of a named route, here or in a mounted router.

        Values that are not for the route's groups become the query. `req.url_for` also adds the
        prefix under which the application is served.

        Raises:
            LookupError: No route has this name.
            ValueError: A value is missing, or the route would not match it.
        """
        target = self._build(name, values)
        if target is None:
            raise LookupError(f"No route is named {name!r}; give it one with route(..., name=).")
        return on_this_host(target)

    def mount(self, prefix: str, target: "Registry | WSGIApplication") -> None:
        """Hand every path under `prefix` that no route takes to a `Router` or a WSGI application.

        The prefix moves from PATH_INFO to SCRIPT_NAME. A `Router` shares this one's middleware
        and falls back on its state handlers; an `Application` brings its own.
        """
        if target is self:
            raise ValueError("A router cannot be mounted in itself.")
        self._set_prefix(prefix, _checked(target))  # type: ignore[type-var]

    def static(
        self, prefix: str, folder: str | os.PathLike[str], *, max_age: int | None = None
    ) -> None:
        """Serve a folder's files under `prefix`; anyone may keep them for `max_age` seconds."""
        if not os.path.isdir(folder):
            raise NotADirectoryError(f"There is no folder {os.fspath(folder)!r} for {prefix}.")
        self._set_prefix(prefix, Folder(os.path.abspath(folder), max_age))

    def default(
        self, method: Methods = METHOD_GET, *, methods: Methods | None = None
    ) -> Callable[[F], F]:
        """Return a decorator that calls `set_default`."""
        if callable(method):
            raise TypeError("Write the decorator with parentheses: @app.default().")
        return _decorator(lambda fun: self.set_default(fun, method, methods=methods))

    def set_default(
        self, fun: Function, method: Methods = METHOD_GET, *, methods: Methods | None = None
    ) -> None:
        """Call `fun(req)` when no route and no file answers."""
        self._defaults.update(dict.fromkeys(_names(method, methods), _checked(fun)))

    def http_state(
        self, code: int, method: Methods = METHOD_GET_POST, *, methods: Methods | None = None
    ) -> Callable[[F], F]:
        """Return a decorator that calls `set_http_state`."""
        return _decorator(lambda fun: self.set_http_state(code, fun, method, methods=methods))

    def set_http_state(
        self,
        code: int,
        fun: Function,
        method: Methods = METHOD_GET_POST,
        *,
        methods: Methods | None = None,
    ) -> None:
        """Have `fun(req)` make the page for a state. `req.status` is `code` when it starts."""
        if code not in HTTP_STATUS or code == 200:
            raise ValueError(f"A state handler is for an HTTP status other than 200, not {code!r}.")
        self._states.update({(code, name): _checked(fun) for name in _names(method, methods)})

    def error_handler(
        self,
        error: type[Exception],
        method: Methods = METHOD_ALL,
        *,
        methods: Methods | None = None,
    ) -> Callable[[F], F]:
        """Return a decorator that calls `set_error_handler`."""
        return _decorator(lambda fun: self.set_error_handler(error, fun, method, methods=methods))

    def set_error_handler(
        self,
        error: type[Exception],
        fun: Function,
        method: Methods = METHOD_ALL,
        *,
        methods: Methods | None = None,
    ) -> None:
        """Have `fun(req, exception)` answer a class of exceptions; the nearest class wins.

        `req.status` starts as 500, or as an `HTTPError`'s status. An `HTTPError` goes only to
        handlers for that class or its subclasses.
        """
        if not (isinstance(error, type) and issubclass(error, Exception)):
            raise TypeError(f"An error handler is for a class of exceptions, not {error!r}.")
        self._errors.update({(error, name): _checked(fun) for name in _names(method, methods)})

    def pre_process(self) -> Callable[[F], F]:
        """Return a decorator that calls `add_pre_process`."""
        return _decorator(self.add_pre_process)

    def add_pre_process(self, fun: Function) -> None:
        """Call `fun(req)` before every handler. Its result is ignored; it may raise a state."""
        self._before.append(_checked(fun))

    def post_process(self) -> Callable[[F], F]:
        """Return a decorator that calls `add_post_process`."""
        return _decorator(self.add_post_process)

    def add_post_process(self, fun: Function) -> None:
        """Call `fun(req)` on every reply, errors too; `status` and `headers_out` are its own."""
        self._after.append(_checked(fun))

    def set_profile(self, runctx: Callable[..., object], dump: str | os.PathLike[str]) -> None:
        """Profile each request with `runctx`, such as `cProfile.runctx`, one at a time.

        The latest profile of `/a/b` is in the file `dump + "_a_b.profile"`.
        """
        self._profiler = Profiler(_checked(runctx), dump)

    def del_profile(self) -> None:
        """Stop profiling."""
        self._profiler = None

    def _set_prefix(self, prefix: str, target: "Registry | Folder | WSGIApplication") -> None:
        if not prefix.startswith("/") or "<" in prefix:
            raise ValueError(f"A prefix starts with a slash and has no groups; not {prefix!r}.")
        if prefix.rstrip("/") in self._prefixes:
            raise ValueError(f"The prefix {prefix!r} is taken already.")
        entries = [*self._prefixes.items(), (prefix.rstrip("/"), target)]
        self._prefixes = dict(sorted(entries, key=lambda entry: -len(entry[0])))

    def _under(self, uri: str) -> "list[tuple[str, Registry | Folder | WSGIApplication]]":
        """Return the prefixes that a path is under, the longest first."""
        return [entry for entry in self._prefixes.items() if f"{uri}/".startswith(f"{entry[0]}/")]

    def _build(self, name: str, values: Mapping[str, object]) -> str | None:
        pattern = self._named.get(name)
        if pattern is not None:
            rest = {k: v for k, v in values.items() if k not in pattern.names and v is not None}
            query = urlencode(rest, doseq=True)
            return pattern.build(values) + (query and "?" + query)
        for prefix, inner in self._prefixes.items():
            if isinstance(inner, Registry) and (target := inner._build(name, values)):
                return quote_path(prefix) + target
        return None

    def _body_limit(self, uri: str, method: str) -> int | None:
        match = self._table.find(uri, method)
        if match is not None:
            return match[0].max_content_length
        for prefix, inner in self._under(uri):
            if not isinstance(inner, Folder):
                rest = uri[len(prefix) :]
                return inner._body_limit(rest, method) if isinstance(inner, Registry) else None
        return None

    def _sign(self, response: HTTPResponse) -> None:
        if self.powered_by:
            response.set_header("X-Powered-By", self.powered_by)


def _decorator(register: Callable[[Function], None]) -> Callable[[F], F]:
    def decorate(fun: F) -> F:
        register(fun)
        return fun

    return decorate


def _names(method: Methods, methods: Methods | None) -> tuple[str, ...]:
    return with_head(method_names(method if methods is None else methods))


def _checked(fun: F) -> F:
    if not callable(fun):
        raise TypeError(f"Expected a function, not {fun!r}.")
    return fun
