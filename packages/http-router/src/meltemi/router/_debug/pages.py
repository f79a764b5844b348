"""The 500 page with its traceback, and `/debug-info`."""

from collections.abc import Iterable, Iterator, Mapping
from traceback import format_exception
from typing import Any

from meltemi.core import HTTP_STATUS, HTTPRequest, HTTPResponse

from .._match.methods import with_head
from .._plan import Plan
from .._registry import Registry
from .._settings import VARIABLES, application_variables
from .._static import Folder
from .markup import listing, page, table
from .masking import MASK, Masker

_Row = tuple[object, ...]
_NAME_AND_VALUE = ("Name", "Value")


def error_page(request: HTTPRequest, error: Exception) -> HTTPResponse:
    masker = Masker(request)
    return page(
        500,
        f"500 Internal Server Error: {type(error).__name__}",
        masker.text(f"{request.method} {request.path}"),
        (
            listing("Traceback", masker.text("".join(format_exception(error)))),
            table("Request headers", _NAME_AND_VALUE, _masked(masker, request.headers)),
        ),
    )


def info_page(request: HTTPRequest, plan: Plan) -> HTTPResponse:
    masker, environ, router = Masker(request), request.environ, plan.router
    settings = {variable: router._setting(name, environ) for name, variable in VARIABLES.items()}
    variables = {f"app_{name}": value for name, value in application_variables(environ).items()}
    filters = [(name, regex or "", _name(to)) for name, (regex, to) in router.filters.items()]
    return page(
        200,
        "Debug information",
        f"Application: {getattr(router, 'name', 'a router')}",
        (
            table("Handlers", ("Route", "Methods", "Handler"), _handlers(router)),
            table("HTTP state handlers", ("State", "Methods", "Handler"), _states(router)),
            table("Filters", ("Filter", "Expression", "Converter"), filters),
            table("Request headers", _NAME_AND_VALUE, _masked(masker, request.headers)),
            table(
                "Poor request variables",
                _NAME_AND_VALUE,
                [*_masked(masker, settings), ("poor_SecretKey", MASK)],
            ),
            table("Application variables", _NAME_AND_VALUE, _masked(masker, variables)),
            table("Request environment", _NAME_AND_VALUE, _masked(masker, environ)),
        ),
    )


def _handlers(router: Registry, prefix: str = "") -> Iterator[_Row]:
    for endpoint in sorted(router._endpoints, key=lambda e: bool(e.pattern.names)):
        methods = " ".join(sorted(with_head(endpoint.methods)))
        yield prefix + endpoint.pattern.uri, methods, _name(endpoint.handler)
    for own, inner in router._prefixes.items():
        if isinstance(inner, Registry):
            yield from _handlers(inner, prefix + own)
        elif isinstance(inner, Folder):
            yield f"{prefix}{own}/…", "GET HEAD", f"files in {inner.path}"
        else:
            yield f"{prefix}{own}/…", "all", _name(inner)
    yield from _grouped(((f"{prefix}/… (default)", m), f) for m, f in router._defaults.items())
    yield from ((f"{prefix}/… (pre-process)", "all", _name(hook)) for hook in router._before)
    yield from ((f"{prefix}/… (post-process)", "all", _name(hook)) for hook in router._after)


def _states(router: Registry) -> Iterator[_Row]:
    yield from _grouped(
        ((HTTP_STATUS[code] if code else "any error", m), f)
        for (code, m), f in router._states.items()
    )
    yield from _grouped(((kind.__name__, m), f) for (kind, m), f in router._errors.items())
    yield "any other", "all", "built in"


def _grouped(entries: Iterable[tuple[tuple[str, str], object]]) -> Iterator[_Row]:
    """Make one row of the methods that share a subject and a handler."""
    methods: dict[tuple[str, str], list[str]] = {}
    for (subject, method), handler in entries:
        methods.setdefault((subject, _name(handler)), []).append(method)
    for (subject, name), listed in methods.items():
        yield subject, " ".join(sorted(listed)), name


def _masked(masker: Masker, values: Mapping[str, Any]) -> list[_Row]:
    return [(name, masker.value(name, values[name])) for name in sorted(values)]


def _name(function: Any) -> str:
    named = function if hasattr(function, "__qualname__") else type(function)
    return f"{named.__module__}.{named.__qualname__}".removeprefix("builtins.")
