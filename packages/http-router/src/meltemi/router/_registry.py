"""Registering routes, handlers and hooks."""

import os
import re
import threading
from collections.abc import Callable, Iterator
from inspect import isasyncgenfunction, iscoroutinefunction
from typing import Any, Never, TypedDict, TypeVar, Unpack
from wsgiref.types import WSGIApplication

from meltemi.core import HTTP_STATUS

from ._log import log
from ._match.binding import bound, takes
from ._match.converters import BUILT_IN, DEFAULT, custom_filter
from ._match.methods import Methods, method_names, with_head
from ._match.pattern import Pattern
from ._match.route import Endpoint
from ._profile import Profiler
from ._settings import Settings
from ._static import Folder
from .state import METHOD_ALL, METHOD_GET

Function = Callable[..., Any]
F = TypeVar("F", bound=Function)

ANY = "*"  # in place of a method: those that have no error handler of their own

PLANNING = threading.RLock()  # a change waits for a plan that is being made, and then outdates it


class _RouteOptions(TypedDict, total=False):
    name: str | None
    max_content_length: int | None


class Registry(Settings):
    """What `Router` and `Application` have in common.

    Wherever methods are given, as `method` or as `methods`, they are `state` flags, names in any
    letter case, or a list of these. GET brings HEAD with it.
    """

    _watchers: tuple[Any, ...] = ()  # the plans that have been worked out from it
    _is_behind = False  # another router comes first in its application's middleware

    def __init__(self) -> None:
        self._endpoints: list[Endpoint] = []
        self._taken: dict[tuple[object, str], Endpoint] = {}  # by shape and method
        self._named: dict[str, Pattern] = {}
        self._filters = dict(BUILT_IN)
        self._prefixes: dict[str, Registry | Folder | WSGIApplication] = {}  # the longest first
        self._folders: dict[str, list[str]] = {}  # the prefixes of static folders, by name
        self._defaults: dict[str, Function] = {}
        self._states: dict[tuple[int | None, str], Function] = {}
        self._errors: dict[tuple[type, str], Function] = {}
        self._before: list[Function] = []
        self._after: list[Function] = []
        self._profiler: Profiler | None = None

    def __setattr__(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)
        if name in Settings.__annotations__:
            self._changed()

    def __delattr__(self, name: str) -> None:
        object.__delattr__(self, name)
        self._changed()

    def _changed(self) -> None:
        with PLANNING:
            watchers, self._watchers = self._watchers, ()
            for plan in watchers:
                plan.outdate()

    def get(self, uri: str, **options: Unpack[_RouteOptions]) -> Callable[[F], F]:
        """`route`, for GET and so HEAD."""
        return self.route(uri, "GET", **options)

    def post(self, uri: str, **options: Unpack[_RouteOptions]) -> Callable[[F], F]:
        """`route`, for POST."""
        return self.route(uri, "POST", **options)

    def put(self, uri: str, **options: Unpack[_RouteOptions]) -> Callable[[F], F]:
        """`route`, for PUT."""
        return self.route(uri, "PUT", **options)

    def patch(self, uri: str, **options: Unpack[_RouteOptions]) -> Callable[[F], F]:
        """`route`, for PATCH."""
        return self.route(uri, "PATCH", **options)

    def delete(self, uri: str, **options: Unpack[_RouteOptions]) -> Callable[[F], F]:
        """`route`, for DELETE."""
        return self.route(uri, "DELETE", **options)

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
        """Send the requests for a path to `fun(req, *values)`.

        Each value of the path goes to the parameter of its name, or else by position.

        Args:
            uri: A path, with parameters such as `<name>`, `<id:int>` or `<code:re:[A-Z]{3}>`.
            fun: The handler.
            method: The methods that it takes.
            methods: Another name for `method`.
            name: What `url_for` knows the route by, in place of the function's name.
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
        for earlier, verb in ((self._taken.get((pattern.shape, verb)), verb) for verb in names):
            if earlier is not None:
                raise ValueError(
                    f"The route {uri!r} is a duplicate: {verb} {earlier.pattern.uri} "
                    f"already goes to {getattr(earlier.handler, '__name__', earlier.handler)}."
                )
        call = bound(_checked(fun), pattern.names)
        if call is fun and not takes(fun, 1 + len(pattern.names)):
            wanted = ", ".join(("req", *pattern.names))
            log.warning("The handler of %s must take (%s), or each request will fail.", uri, wanted)
        endpoint = Endpoint(pattern, names, fun, call, name, max_content_length)
        self._endpoints.append(endpoint)
        self._taken.update({(pattern.shape, verb): endpoint for verb in names})
        if name is not None:
            self._named[name] = pattern
        self._changed()

    @property
    def filters(self) -> dict[str, tuple[str | None, Callable[[str], Any]]]:
        """A copy of the converters: `{":int": (regex, converter), ...}`."""
        listed = {n if n == DEFAULT else f":{n}": f[:2] for n, f in self._filters.items()}
        return {**listed, ":re:": (None, str)}

    def set_filter(self, name: str, regex: str, converter: Callable[[str], Any] = str) -> None:
        """Add a converter for the routes that are registered from now on.

        If `converter` raises, the route does not match.
        """
        name = name.removeprefix(":").lower()
        if name == "re" or not re.fullmatch(r"[\w-]+", name):
            raise ValueError(f"{name!r} cannot be a converter's name.")
        try:
            self._filters[name] = custom_filter(regex, _checked(converter))
        except ValueError as error:
            raise ValueError(f"The filter {name!r} is not valid: {error}.") from None

    def mount(self, prefix: str, target: "Registry | WSGIApplication") -> None:
        """Hand every path under `prefix` that no route takes to a `Router` or a WSGI application.

        The prefix moves from PATH_INFO to SCRIPT_NAME. A `Router` shares this one's middleware
        and falls back on its error handlers; an `Application` brings its own.
        """
        if isinstance(target, Registry) and any(self is r for _, r in target._within()):
            raise ValueError("A router cannot be mounted in itself.")
        self._set_prefix(prefix, _checked(target))  # type: ignore[type-var]

    def static(
        self,
        prefix: str,
        folder: str | os.PathLike[str],
        *,
        max_age: int | None = None,
        follow_links: bool = False,
        name: str = "static",
    ) -> None:
        """Serve a folder's files under `prefix`.

        Args:
            prefix: Such as `/static`.
            folder: Where the files are.
            max_age: For how many seconds anyone may keep a file without asking again.
            follow_links: Serve links that lead out of the folder too.
            name: For `url_for(name, filename=...)`, whose URL holds a fingerprint of the content
                and can be kept for ever.
        """
        if not os.path.isdir(folder):
            raise NotADirectoryError(f"There is no folder {os.fspath(folder)!r} for {prefix}.")
        self._set_prefix(prefix, Folder(os.path.abspath(folder), max_age, follow_links))
        self._folders.setdefault(name, []).append(prefix.rstrip("/"))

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
        self,
        code: int | None = None,
        method: Methods | None = None,
        *,
        methods: Methods | None = None,
    ) -> Callable[[F], F]:
        """Return a decorator that calls `set_http_state`."""
        if callable(code):
            raise TypeError("Write the decorator with parentheses: @app.http_state().")
        return _decorator(lambda fun: self.set_http_state(code, fun, method, methods=methods))

    def set_http_state(
        self,
        code: int | None,
        fun: Function,
        method: Methods | None = None,
        *,
        methods: Methods | None = None,
    ) -> None:
        """Have `fun(req)` make the response for a status, for every method unless some are given.

        With `None` for `code`, it answers every error that has no handler of its own.
        `req.status` is the status when it starts, and `req.error_message` says what is wrong.
        """
        if code is not None and (code not in HTTP_STATUS or code == 200):
            raise ValueError(
                f"An error handler is for an HTTP status other than 200, not {code!r}."
            )
        given = method if methods is None else methods
        names = (ANY,) if given is None else with_head(method_names(given))
        if not takes(_checked(fun), 1):
            log.warning("An error handler for a status must take (req); the error is in req.error.")
        self._states.update({(code, name): fun for name in names})
        self._changed()

    def error_handler(
        self,
        error: type[Exception],
        method: Methods = METHOD_ALL,
        *,
        methods: Methods | None = None,
    ) -> Callable[[F], F]:
        """Return a decorator that calls `set_error_handler`."""
        _check_exception_class(error)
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
        _check_exception_class(error)
        names = _names(method, methods)
        if method == METHOD_ALL and methods is None:
            names += (ANY,)
        self._errors.update({(error, name): _checked(fun) for name in names})
        self._changed()

    def pre_process(self, *slip: Never) -> Callable[[F], F]:
        """Return a decorator that calls `add_pre_process`."""
        if slip:
            raise TypeError("Write the decorator with parentheses: @app.pre_process().")
        return _decorator(self.add_pre_process)

    def add_pre_process(self, fun: Function) -> None:
        """Call `fun(req)` before every handler.

        It ends the request by raising, or by returning a response, a status from 300 to 599 or
        `(body, status[, headers])`; a body counts too once it has set such a status. Any other
        result is ignored.
        """
        self._before.append(_checked_hook(fun))
        self._changed()

    def post_process(self, *slip: Never) -> Callable[[F], F]:
        """Return a decorator that calls `add_post_process`."""
        if slip:
            raise TypeError("Write the decorator with parentheses: @app.post_process().")
        return _decorator(self.add_post_process)

    def add_post_process(self, fun: Function) -> None:
        """Call `fun(req)` on every response, errors too; `status` and `headers_out` are its own."""
        self._after.append(_checked_hook(fun))
        self._changed()

    def set_profile(self, runctx: Callable[..., object], dump: str | os.PathLike[str]) -> None:
        """Profile each request with `runctx`, such as `cProfile.runctx`, one at a time.

        The latest profile of `/a/b` is in the file `dump + "_a_b.profile"`.
        """
        self._profiler = Profiler(_checked(runctx), dump)
        self._changed()

    def del_profile(self) -> None:
        """Stop profiling."""
        self._profiler = None
        self._changed()

    def _set_prefix(self, prefix: str, target: "Registry | Folder | WSGIApplication") -> None:
        if not prefix.startswith("/") or "<" in prefix:
            raise ValueError(f"A prefix starts with a slash and has no parameters; not {prefix!r}.")
        if prefix.rstrip("/") in self._prefixes:
            raise ValueError(f"The prefix {prefix!r} is taken already.")
        entries = [*self._prefixes.items(), (prefix.rstrip("/"), target)]
        self._prefixes = dict(sorted(entries, key=lambda entry: -len(entry[0])))
        self._changed()

    def _within(self, prefix: str = "") -> Iterator[tuple[str, "Registry"]]:
        """Yield this router and those mounted in it, applications too, with their prefixes."""
        yield prefix, self
        for own, target in self._prefixes.items():
            if isinstance(target, Registry):
                yield from target._within(prefix + own)


def _decorator(register: Callable[[Function], None]) -> Callable[[F], F]:
    def decorate(fun: F) -> F:
        register(fun)
        return fun

    return decorate


def _names(method: Methods, methods: Methods | None) -> tuple[str, ...]:
    return with_head(method_names(method if methods is None else methods))


def _check_exception_class(error: object) -> None:
    if not (isinstance(error, type) and issubclass(error, Exception)):
        raise TypeError(
            f"An error handler is for a class of exceptions, not {error!r}: write "
            "@app.error_handler(KeyError), or for a status @app.http_state(404)."
        )


def _checked_hook(fun: F) -> F:
    if not takes(_checked(fun), 1):
        log.warning(
            "The hook %s must take (req) alone, or each request will fail. "
            "The response's status and headers are req.status and req.headers_out.",
            fun.__name__,
        )
    return fun


def _checked(fun: F) -> F:
    if not callable(fun):
        raise TypeError(f"Expected a function, not {fun!r}.")
    if iscoroutinefunction(fun) or isasyncgenfunction(fun):
        name = getattr(fun, "__name__", "The function")
        raise TypeError(f"{name} is `async def`, and WSGI cannot await it. Write it with `def`.")
    return fun
