"""Which parameter of a handler gets which value of the path. It is decided at registration."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from inspect import CO_VARARGS, CO_VARKEYWORDS, Parameter, isfunction, signature
from opcode import opmap
from operator import itemgetter
from types import FunctionType, MethodType
from typing import Any

Function = Callable[..., Any]

_MOST_WRAPPERS = 20
_VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def bound(handler: Function, names: tuple[str, ...]) -> Function:
    """Return what to call with the request, and the path's values in the order of `names`.

    If the handler has a parameter for each name, each gets its own value. Otherwise the values go
    by position. They are passed by position wherever that works, for a decorator's sake.
    """
    layers = [*_signatures(handler, names)] if names else []
    wanted = next((ps[1:] for ps in layers if {*names} <= {p.name for p in ps[1:]}), None)
    if (wanted or len(layers) == 1) and _takes_only_keywords(handler, len(names)):
        return lambda request, *values: handler(request, **dict(zip(names, values, strict=True)))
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


def takes(handler: Function, count: int) -> bool:
    """Whether the handler can be called with so many arguments, as far as can be told."""
    code = getattr(handler, "__code__", None) if isfunction(handler) else None
    if code is None:
        return True
    least = code.co_argcount - len(handler.__defaults__ or ())
    return least <= count and (count <= code.co_argcount or bool(code.co_flags & CO_VARARGS))


def _signatures(handler: Any, names: tuple[str, ...]) -> Iterator[list[Parameter]]:
    """Yield the parameters of a handler, and of each function that it wraps, outermost first."""
    for _ in range(_MOST_WRAPPERS):
        with suppress(TypeError, ValueError, NameError):  # no signature; unreadable annotations
            parameters = signature(handler, follow_wrapped=False).parameters.values()
            named = [p for p in parameters if p.kind not in _VARIADIC]
            variadic = [p.replace(name="_") for p in parameters if p.kind is Parameter.VAR_KEYWORD]
            yield [*(named or [Parameter("_", Parameter.POSITIONAL_ONLY)]), *variadic]
        handler = _wrapped(handler, names)
        if handler is None:
            return


def _wrapped(wrapper: Any, names: tuple[str, ...]) -> Any:
    """Return what a wrapper passes its arguments on to, or `None`."""
    if isinstance(wrapper, MethodType):
        inner = _wrapped(wrapper.__func__, names)
        return inner and MethodType(inner, wrapper.__self__)
    if isinstance(wrapper, partial):
        inner = _wrapped(wrapper.func, names)
        return inner and partial(inner, *wrapper.args, **wrapper.keywords)
    if hasattr(wrapper, "__wrapped__"):
        return wrapper.__wrapped__
    if isfunction(wrapper):
        return _enclosed(wrapper, names)
    call = getattr(wrapper, "__call__", None)  # noqa: B004
    return _wrapped(call, names) if isinstance(call, MethodType) else None


def _enclosed(wrapper: Any, names: tuple[str, ...]) -> Function | None:
    """Return the handler that a wrapper holds, if it passes on `*args` and lacks `wraps`.

    If it holds several functions that could take the values, there is no telling which it is.
    """
    code = wrapper.__code__
    if not code.co_flags & CO_VARARGS or opmap["CALL_FUNCTION_EX"] not in code.co_code[::2]:
        return None
    held = []
    for cell in wrapper.__closure__ or ():
        with suppress(ValueError):  # an empty cell
            held.append(cell.cell_contents)
    functions = [
        value
        for value in held
        if isinstance(value, FunctionType | MethodType)
        and (code := getattr(value, "__code__", None))
        and (code.co_flags & CO_VARARGS or code.co_argcount + code.co_kwonlyargcount > len(names))
    ]
    return functions[0] if len(functions) == 1 else None


def _takes_only_keywords(handler: Function, count: int) -> bool:
    """Whether so many values fit only into its `**kwargs`, as with Flask's usual decorator."""
    if not isfunction(handler):
        return False
    code = handler.__code__
    variadic = code.co_flags & (CO_VARARGS | CO_VARKEYWORDS)
    return variadic == CO_VARKEYWORDS and code.co_argcount <= count
