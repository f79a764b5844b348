"""What is worked out about a router once, and again when it changes, so that no request has to."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from urllib.parse import urlencode

from meltemi.core import HTTPError, HTTPResponse, WSGIApplication
from meltemi.core.plumbing import Answers

from ._base.plan import BasePlan
from ._base.table import Table
from ._match.pattern import Pattern, on_this_host, quote_path
from ._match.route import Endpoint, Route
from ._registry import ANY, Function, Registry
from ._settings import buffer_bytes
from ._static import Folder

_Link = tuple[str, Pattern | Folder]  # a prefix, and what makes the rest of the URL


class Plan(BasePlan):
    """A router at its place in an application. A mounted router's plan is part of its parent's.

    Args:
        router: What has been registered.
        parent: The plan of the router that this one is mounted in.
        prefix: Where it is mounted there.
        has_hooks: Whether something around this router runs for each of its requests.
    """

    def __init__(
        self,
        router: Registry,
        parent: "Plan | None" = None,
        prefix: str = "",
        has_hooks: bool = False,
    ) -> None:
        self.router = router
        self.lineage: tuple[Plan, ...] = (self, *(parent.lineage if parent else ()))
        self.prefixes = (*parent.prefixes, prefix) if parent else ()
        self.current = True
        router._watchers += (self.lineage[-1].retire,)

        self.before, self.after, self.profiler = router._before, router._after, router._profiler
        self.powered_by = router.powered_by
        self.parsing = router._parsing()
        has_hooks = has_hooks or any((self.before, self.after, self.profiler, self.powered_by))
        self.routes = [Route(endpoint, self.prefixes, has_hooks) for endpoint in router._endpoints]
        nothing = Endpoint(Pattern("/", {}), (), _no_handler, _no_handler, None, None)
        self.fallback = Route(nothing, self.prefixes, has_hooks)  # for paths without a route
        self.status_handlers = Answers(self._status_handler)
        self.exception_handlers = Answers(self._exception_handler)
        self.table = Table(self.routes)
        self.mounts = {
            prefix: type(self)(target, self, prefix, has_hooks)
            if isinstance(target, Registry) and not isinstance(target, WSGIApplication)
            else target
            for prefix, target in router._prefixes.items()
        }
        self.stems = [(prefix + "/", (prefix, target)) for prefix, target in self.mounts.items()]

    @cached_property
    def buffer_size(self) -> int:
        return buffer_bytes(self.router._setting("buffer_size", {}))

    def retire(self) -> None:
        """Mark the plan and its routes as out of date."""
        for plan in self.with_mounted():
            plan.current = False
            plan.router._watchers = tuple(w for w in plan.router._watchers if w != self.retire)
            for route in (*plan.routes, plan.fallback):
                route.current = False

    def with_mounted(self) -> Iterator["Plan"]:
        yield self
        for target in self.mounts.values():
            if isinstance(target, Plan):
                yield from target.with_mounted()

    def claims(self, path: str) -> bool:
        """Whether a route here has the path, for some method or with a slash added."""
        table = self.table
        return bool(
            table.methods_of(path) or (not path.endswith("/") and table.methods_of(path + "/"))
        )

    def sign(self, response: HTTPResponse) -> None:
        if self.powered_by:
            response.set_header("X-Powered-By", self.powered_by)

    def nearest(self, path: str) -> "Plan":
        """Return the plan of the innermost router that a path is under."""
        for prefix, target in self.under(path):
            if isinstance(target, Plan) and not self.claims(path):
                return target.nearest(path[len(prefix) :])
        return self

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

    def url_for(self, root: str, name: str, values: Mapping[str, object]) -> str:
        """Return the escaped path of a route or static file, behind the application's `root`."""
        links = self._links.get(name)
        if not links:
            raise LookupError(f"No route is named {name!r}; give it one with route(..., name=).")
        prefix, target = links[0]
        used: tuple[str, ...]
        if isinstance(target, Folder):
            filename = values.get("filename")
            if not isinstance(filename, str):
                raise ValueError(
                    f"The URL of a static file needs its name: url_for({name!r}, filename=)."
                )
            if len(links) > 1:
                having = (l for l in links if isinstance(l[1], Folder) and l[1].has("/" + filename))  # noqa: E741
                prefix, target = next(having, links[0])
            url, used = target.url(filename), ("filename",)  # type: ignore[union-attr]
        elif len(links) > 1:
            routes = " and ".join(f"{p}{getattr(t, 'uri', '')}" for p, t in links)
            raise LookupError(f"{name!r} is the function of {routes}; tell them apart with name=.")
        else:
            url, used = target.build(values), target.names
        if len(values) > len(used):
            rest = {key: v for key, v in values.items() if key not in used and v is not None}
            if query := urlencode(rest, doseq=True):
                url += ("&" if "?" in url else "?") + query
        return on_this_host(root + prefix + url)

    @cached_property
    def _links(self) -> dict[str, list[_Link]]:
        """What each name stands for: a given name before a function's, a near one before a far."""
        given: dict[str, list[_Link]] = {}
        of_functions: dict[str, list[_Link]] = {}
        for plan in reversed(self.lineage):
            everywhere: dict[str, dict[str, _Link]] = {}
            for prefix, router in reversed([*_routers("".join(plan.prefixes), plan.router)]):
                if self.lineage[-1].retire not in router._watchers:  # a mounted application
                    router._watchers += (self.lineage[-1].retire,)
                for name, folders in router._folders.items():
                    given[name] = [(prefix + quote_path(p), router._prefixes[p]) for p in folders]  # type: ignore[misc]
                given |= {name: [(prefix, pattern)] for name, pattern in router._named.items()}
                own: dict[str, dict[str, _Link]] = {}
                for endpoint in router._endpoints:
                    if endpoint.name is None and (
                        name := getattr(endpoint.handler, "__name__", "")
                    ):
                        link = {prefix + endpoint.pattern.uri: (prefix, endpoint.pattern)}
                        own.setdefault(name, {}).update(link)
                        everywhere.setdefault(name, {}).update(link)
            of_functions |= {name: [*links.values()] for name, links in (everywhere | own).items()}
        return of_functions | given


def _no_handler() -> None: ...


def _routers(prefix: str, router: Registry) -> Iterator[tuple[str, Registry]]:
    """Yield a router and those mounted in it, applications too, with their escaped prefixes."""
    yield quote_path(prefix), router
    for own, target in router._prefixes.items():
        if isinstance(target, Registry):
            yield from _routers(prefix + own, target)
