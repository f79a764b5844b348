"""What an application is made of, as rows of text."""

from collections.abc import Iterable, Iterator
from typing import Any

from meltemi.core import HTTP_STATUS, HTTPRequest
from meltemi.core.plumbing import Route, layout_of

from .._base.plan import BasePlan
from .._match.methods import with_head
from .._registry import ANY, Registry
from .._static import Folder

Row = tuple[str, ...]
ROUTE_COLUMNS = ("Route", "Methods", "Handler", "Name", "Cache profile")


def route_row(route: Route, prefix: str = "") -> Row:
    methods, handler = " ".join(sorted(with_head(route.methods))), route.handler
    pattern = prefix + route.pattern
    return pattern, methods, _name(handler), route.name or "", _cache_profile(handler)


def route_rows(plan: Any, outer: str = "") -> Iterator[Row]:
    """The routes, then whatever else can answer: folders, other applications, default handlers."""
    for route in (route for each in plan.with_mounted() for route in each.routes):
        yield route_row(route, outer)
    for each in plan.with_mounted():
        prefix = outer + "".join(each.prefixes)
        for own, target in each.mounts.items():
            if isinstance(target, Folder):
                yield f"{prefix}{own}/…", "GET HEAD", f"files in {target.path}", "", ""
            elif hasattr(target, "_planned"):  # an Application, which has a plan of its own
                yield from route_rows(target._planned(), prefix + own)
            elif not isinstance(target, BasePlan):
                yield f"{prefix}{own}/…", "all", _name(target), "", ""
        defaults = ((f"{prefix}/… (default)", m, f) for m, f in each.router._defaults.items())
        yield from ((*row, "", "") for row in _grouped(defaults))


def middleware(request: HTTPRequest) -> Iterator[str]:
    """The factories' names. That of an Application's own router is private, and says little."""
    for name in layout_of(request).middleware:
        yield "Router" if name.endswith("._install") else name


def hooks(router: Registry) -> Iterator[str]:
    for prefix, each in router._within():
        yield from (f"before {prefix}/…: {_name(hook)}" for hook in each._before)
        yield from (f"after {prefix}/…: {_name(hook)}" for hook in each._after)


def error_rows(router: Registry) -> Iterator[Row]:
    for prefix, each in router._within():
        place = prefix and f" in {prefix}"
        yield from _grouped(
            ((HTTP_STATUS[code] if code else "any error") + place, method, handler)
            for (code, method), handler in each._states.items()
        )
        yield from _grouped((k.__name__ + place, m, f) for (k, m), f in each._errors.items())
    yield "any other", "all", "built in"


def converter_rows(router: Registry) -> Iterator[Row]:
    return ((name, regex or "", _name(to)) for name, (regex, to) in router.filters.items())


def _grouped(entries: Iterable[tuple[str, str, object]]) -> Iterator[Row]:
    """Make one row of the methods that share a subject and a handler."""
    methods: dict[tuple[str, str], list[str]] = {}
    for subject, method, handler in entries:
        methods.setdefault((subject, _name(handler)), []).append("all" if method == ANY else method)
    for (subject, name), listed in methods.items():
        yield subject, " ".join(sorted(listed)), name


def _cache_profile(handler: object) -> str:
    profile = getattr(handler, "cache_profile", None)
    if profile is None:
        return ""
    if not profile.enabled:
        return "disabled"
    return f"{profile.location}, {profile.duration:g} s" if profile.duration else profile.location


def _name(function: Any) -> str:
    named = function if hasattr(function, "__qualname__") else type(function)
    return f"{named.__module__}.{named.__qualname__}".removeprefix("builtins.")
