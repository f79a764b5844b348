"""What is worked out about a router once, and again when it changes, so that no request has to."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Self

from meltemi.core import Handler, HTTPError, HTTPResponse, WSGIApplication
from meltemi.core.plumbing import Answers, in_place

from . import _errors, _hooks, _unrouted
from ._base.plan import BasePlan
from ._base.table import Table
from ._links import Links
from ._match.pattern import Pattern
from ._match.route import Endpoint, Route
from ._registry import ANY, PLANNING, Function, Registry


@in_place
class Plan(BasePlan):
    """A router at its place in an application. `dispatch`, in `_base/plan.py`, is its middleware.

    A change to any of the application's routers outdates all their plans, and the next request
    has them refreshed.

    Args:
        router: What has been registered.
        parent: The plan of the router that this one is mounted in.
        prefix: Where it is mounted there.
    """

    def __init__(self, router: Registry, parent: "Plan | None" = None, prefix: str = "") -> None:
        self.router = router
        self.lineage: tuple[Plan, ...] = (self, *(parent.lineage if parent else ()))
        self.prefixes = (*parent.prefixes, prefix) if parent else ()
        self.current, self.mounts = False, {}
        self.links: Links | None = None  # made on first use

    def refreshed(self) -> Self:
        """Return the plan, up to date."""
        if not self.current:
            root = self.lineage[-1]
            with PLANNING:
                if not root.current:
                    root._refresh(root.router._is_behind)
                    for _, router in root.router._within():
                        router._watchers = (*{*router._watchers, root},)
        return self

    def _refresh(self, has_hooks: bool) -> None:
        """`has_hooks` says whether something around this router runs for each of its requests."""
        router = self.router
        self.before, self.after, self.profiler = router._before, router._after, router._profiler
        self.powered_by, self.parsing = router.powered_by, router._parsing()
        self.buffer_size = router._setting("buffer_size", {})
        self.status_handlers = Answers(self._status_handler)
        self.exception_handlers = Answers(self._exception_handler)

        has_hooks = has_hooks or any((self.before, self.after, self.profiler, self.powered_by))
        self.routes = [Route(endpoint, self.prefixes, has_hooks) for endpoint in router._endpoints]
        nothing = Endpoint(Pattern("/", {}), (), _no_handler, _no_handler, None, None)
        self.fallback = Route(nothing, self.prefixes, has_hooks)  # for paths without a route
        table = Table(self.routes, len(self.prefixes))

        mounts: dict[str, Any] = {}
        for prefix, target in router._prefixes.items():
            mounts[prefix] = target
            if isinstance(target, Registry) and not isinstance(target, WSGIApplication):
                mounts[prefix] = self.mounts.get(prefix) or Plan(target, self, prefix)
                mounts[prefix]._refresh(has_hooks)
        self.mounts, self.table = mounts, table
        self.contested = {prefix for prefix in mounts if not prefix or table.may_match(prefix)}
        self.stems = [(prefix + "/", prefix, target) for prefix, target in mounts.items()]
        self.reachable: list[Route] = [*self.routes, *self._plainly_mounted()]
        is_same = len(self.reachable) == len(self.routes)
        self.reach = table if is_same else Table(self.reachable, len(self.prefixes))
        self.current = True

    def _plainly_mounted(self) -> Iterator[Route]:
        """Yield the mounted routes for whose paths no route, file or other mount here competes."""
        for prefix, target in self.mounts.items():
            is_shared = any(other.startswith(prefix + "/") for other in self.mounts)
            if isinstance(target, Plan) and not (is_shared or prefix in self.contested):
                yield from target.reachable

    def outdate(self) -> None:
        for plan in self.with_mounted() if self.current else ():
            plan.current, plan.links = False, None
            for route in (*plan.routes, plan.fallback):
                route.current = False

    def with_mounted(self) -> Iterator["Plan"]:
        yield self
        for target in self.mounts.values():
            if isinstance(target, Plan):
                yield from target.with_mounted()

    def under(self, path: str) -> list[tuple[str, Any]]:
        """Return the mounts and static folders that a path is under, the longest prefix first."""
        found, path = [], path + "/"
        for stem, prefix, target in self.stems:
            if stem in path and path.startswith(stem):
                found.append((prefix, target))
        return found

    def claims(self, path: str) -> bool:
        """Whether a route here has the path, for some method or with a slash added."""
        table = self.table
        return bool(
            table.methods_of(path) or (not path.endswith("/") and table.methods_of(path + "/"))
        )

    def nearest(self, path: str) -> "Plan":
        """Return the plan of the innermost router that a path is under."""
        for prefix, target in self.under(path):
            if isinstance(target, Plan) and not self.claims(path):
                return target.nearest(path[len(prefix) :])
        return self

    def make_links(self) -> Links:
        with PLANNING:
            lineage = [("".join(plan.prefixes), plan.router) for plan in self.refreshed().lineage]
            links = self.links = Links(lineage[::-1])
        return links

    def sign(self, response: HTTPResponse) -> None:
        if self.powered_by:
            response.set_header("X-Powered-By", self.powered_by)

    # The steps that few requests need

    hook_response = staticmethod(_hooks.hook_response)
    after_failed_hook = staticmethod(_hooks.after_failed_hook)
    without_route = _unrouted.without_route
    after_exception = _unrouted.after_exception
    answer_status = staticmethod(_errors.returned_status)

    def profiled(self, request: Any, following: Handler | None) -> Any:
        request._profiled = True
        return self.profiler.run(request.path, partial(self.dispatch, request, following))

    # Error handlers

    def answers(self, error: Exception, method: str) -> bool:
        """Whether an exception is a decline, or has an error handler that is not one for all."""
        handler = self.exception_handlers[type(error), method]
        general = handler is self.exception_handlers[Exception, method]
        return isinstance(error, _errors.Declined) or (handler is not None and not general)

    def _status_handler(self, asked: tuple[int, str, bool]) -> Function | None:
        """Return the nearest router's error handler for a status, or for every error."""
        code, method, general = asked
        for plan in self.lineage:
            if handlers := plan.router._states:
                for key in (code, None) if code >= 400 and general else (code,):
                    if handler := handlers.get((key, method)) or handlers.get((key, ANY)):
                        return handler
        return None

    def _exception_handler(self, asked: tuple[type, str]) -> Function | None:
        """Return the nearest router's error handler for the nearest class of an exception."""
        # One for ValueError or Exception is meant for the application's faults, not the client's.
        error, method = asked
        family = HTTPError if issubclass(error, HTTPError) else Exception
        for plan in self.lineage:
            if handlers := plan.router._errors:
                for kind in error.__mro__:
                    handler = handlers.get((kind, method)) or handlers.get((kind, ANY))
                    if handler and issubclass(kind, family):
                        return handler
        return None


def _no_handler() -> None: ...
