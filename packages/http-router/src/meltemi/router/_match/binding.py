"""Which parameter of a handler gets which value of the path. It is decided at registration."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from inspect import Parameter, isfunction, signature
from operator import itemgetter
from typing import Any

Function = Callable[..., Any]

_MOST_WRAPPERS = 20
_VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def bound(handler: Function, names: tuple[str, ...]) -> Function:
    """Return what to call with the request, and the path's values in the order of `names`.

    If the handler has a parameter for each name, each gets its own value. Otherwise the values go
    by position. They are passed by position wherever that works, for a decorator's sake.
    """
    layers = [*_signatures(handler)] if names else []
    wanted = next((ps[1:] for ps in layers if {*names} <= {p.name for p in ps[1:]}), None)
    if wanted is None:
        return handler
    takes_keywords = all(
        any(p.kind is Parameter.VAR_KEYWORD for p in outer)
        for outer in layers[: [ps[1:] for ps in layers].index(wanted)]
    )
    order: list[int] = []  # of the values, and after them the defaults
    defaults: list[object] = []
    keywords: dict[str, int] = {}
    skipped: list[Parameter] = []
    for parameter in wanted:
        if parameter.name not in names:
            # One without a default is filled in by a decorator.
            skipped += [parameter] if parameter.default is not Parameter.empty else []
        elif parameter.kind is Parameter.KEYWORD_ONLY or (
            skipped and takes_keywords and parameter.kind is not Parameter.POSITIONAL_ONLY
        ):
            keywords[parameter.name] = names.index(parameter.name)
        else:
            while skipped:
                order.append(len(names) + len(defaults))
                defaults.append(skipped.pop(0).default)
            order.append(names.index(parameter.name))
    if order == [*range(len(names))] or (keywords and not takes_keywords):
        return handler
    if not (keywords or defaults):
        reorder = itemgetter(*order)
        return lambda request, *values: handler(request, *reorder(values))

    def call(request: object, *values: object) -> Any:
        values = (*values, *defaults)
        named = {name: values[index] for name, index in keywords.items()}
        return handler(request, *[values[index] for index in order], **named)

    return call


def _signatures(handler: Any) -> Iterator[list[Parameter]]:
    """Yield the parameters of a handler, and of each function that it wraps, outermost first."""
    for _ in range(_MOST_WRAPPERS):
        with suppress(TypeError, ValueError, NameError):  # no signature; unreadable annotations
            parameters = signature(handler, follow_wrapped=False).parameters.values()
            named = [p for p in parameters if p.kind not in _VARIADIC]
            variadic = [p.replace(name="_") for p in parameters if p.kind is Parameter.VAR_KEYWORD]
            yield [*(named or [Parameter("_", Parameter.POSITIONAL_ONLY)]), *variadic]
        handler = getattr(handler, "__wrapped__", None) or _enclosed(handler)
        if handler is None:
            return


def _enclosed(wrapper: Any) -> Function | None:
    """Return the one function that a wrapper holds, if it takes `*args` and lacks `wraps`."""
    if not isfunction(wrapper) or not wrapper.__code__.co_flags & 0x04:  # CO_VARARGS
        return None
    held = []
    for cell in wrapper.__closure__ or ():
        with suppress(ValueError):  # an empty cell
            held.append(cell.cell_contents)
    functions = [value for value in held if isfunction(value)]
    return functions[0] if len(functions) == 1 else None
