"""Answering from a fresh page ahead of routing, and passing by the routes that have none."""

import time
from typing import TYPE_CHECKING, Any

from .._storage import Unavailable


class Answer:
    """A page or its 304, as a response whose Age is right `until` the next second."""

    def __init__(self, snapshot: Any, until: Any) -> None:
        self.snapshot, self.response, self.until = snapshot, snapshot and snapshot.response(), until


class BasePage:
    """What a hit needs of a `Page`."""

    if TYPE_CHECKING:
        absent: Any
        _etag: str | None
        _whole: Answer
        _not_modified: Answer

        def _fresh_answer(self, request: Any, environ: Any) -> Any: ...

    def fresh_response(self, request: Any, environ: Any) -> Any:
        """Return what a GET or HEAD gets of this page; `None` once it is stale.

        Other requests may get the same response, so it is to be copied before it is changed.
        """
        answer: Answer = self._whole
        if "HTTP_IF_NONE_MATCH" in environ:
            usual, answer = environ["HTTP_IF_NONE_MATCH"] == self._etag, self._not_modified
        else:
            usual = "HTTP_IF_MODIFIED_SINCE" not in environ and "HTTP_RANGE" not in environ
        if usual and time.time() < answer.until:
            return answer.response
        return self._fresh_answer(request, environ)


class BaseResource:
    """What a hit needs of a `Resource`."""

    if TYPE_CHECKING:
        host: str | None
        scheme: str | None
        prefix: str
        only_key: str | None
        namespace: str | None
        route: Any

        def variant_key(self, request: Any) -> str: ...


class BaseMiddleware:
    """`HTTPCacheMiddleware` sets the attributes, and takes all other requests."""

    if TYPE_CHECKING:
        _latest: dict[str, Any]  # by path, the resource that was last asked for there
        _uncached: set[Any]  # the routes that are known to lead to no profile
        _load: Any
        _stats: Any

        def _resource_of(self, request: Any) -> Any: ...
        def _run(self, request: Any, following: Any, route: Any) -> Any: ...
        def _note_profile(self, route: Any, result: Any) -> None: ...

    def __call__(self, request: Any, following: Any) -> Any:
        """Return a fresh page if one read finds it, and pass by the routes that have none."""
        environ = request.environ
        try:
            resource: BaseResource = self._latest.get(environ["PATH_INFO"])  # type: ignore[assignment]
            if resource is not None and (
                resource.host != environ["HTTP_HOST"]
                or resource.scheme != environ["wsgi.url_scheme"]
                or resource.prefix != environ["SCRIPT_NAME"]
            ):
                resource = self._resource_of(request)
        except KeyError:  # a server may leave out what is empty
            resource = self._resource_of(request)

        if (
            resource is not None
            and request.method == "GET"
            and "HTTP_AUTHORIZATION" not in environ
            and not request.personal
            and (resource.route is None or resource.route.current)
        ):
            load = self._load
            try:
                found = load(resource.only_key or resource.variant_key(request), resource.namespace)
            except Unavailable:
                found = None
            if isinstance(found, BasePage):
                page: BasePage = found
                if page.absent is None or not page.absent.found_in(environ):
                    response = page.fresh_response(request, environ)
                    if response is not None:
                        if resource.route is not None:
                            environ["meltemi.route"] = resource.route.pattern
                        self._stats.hits += 1
                        return response if self in request._layout.trusted else response.copy()

        route = request._route()
        if route not in self._uncached:
            return self._run(request, following, route)
        result = following(request)
        self._stats.bypassed += 1
        if getattr(result, "cache_profile", None) is not None:
            self._note_profile(route, result)
        return result
