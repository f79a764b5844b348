"""The response to each kind of result that a handler may return.

`make_response`, in `_base/request.py`, takes text, dictionaries and lists itself.
"""

from collections.abc import Iterator
from inspect import iscoroutine
from itertools import chain
from types import GeneratorType
from typing import Any

from meltemi.core import HTTP_STATUS, HTTPRequest, HTTPResponse, Respond
from meltemi.core.plumbing import is_model, new_response, streamed

from . import state
from ._base.request import JSON_TYPES
from ._output import HTML, charset_of, needs_charset, set_headers

_DONE = (state.OK, state.DONE, 200)
_BYTES = (bytes, bytearray, memoryview)
_MOST_TYPES = 4096
_NOTHING_SET = new_response(HTML)


def other_response(request: Any, result: Any) -> Any:
    if type(result) is GeneratorType:
        return _of_iterator(request, result)
    if result is None:
        return _of_nothing(request)
    if type(result) is tuple and is_status_tuple(result):
        return _of_tuple(request, result[0], result[1], result[2] if len(result) == 3 else None)
    if isinstance(result, HTTPResponse):
        return request._merge(result.copy())
    if isinstance(result, _BYTES):
        (request._output or request._open_output()).buffer.append(bytes(result))
        return request._take_output()
    if isinstance(result, int) and type(result) is not bool:
        if result in _DONE:
            return request._take_output()
        return (request._plan or request._current_plan()).answer_status(request, result)
    if is_status_tuple(result):
        return other_response(request, tuple(result))
    if isinstance(result, Iterator):
        return _of_iterator(request, result)
    if issubclass(type(result), (dict, list)) or is_model(result):
        if len(JSON_TYPES) >= _MOST_TYPES:
            JSON_TYPES.intersection_update((dict, list))
        JSON_TYPES.add(type(result))
        return request.make_response(result)
    if callable(result):
        return request._merge(HTTPRequest.make_response(request, result))
    if iscoroutine(result):
        result.close()
        raise TypeError("A handler is `async def`, and WSGI cannot await it. Write it with `def`.")
    raise TypeError(
        f"A handler returned {type(result).__name__}; return text, bytes, a dict, a list, a "
        "dataclass, an iterator, a status, (body, status[, headers]) or a response."
    )


def is_status_tuple(result: Any) -> bool:
    """Whether a result is `(body, status)` or `(body, status, headers)`."""
    return (
        isinstance(result, tuple)
        and len(result) in (2, 3)
        and isinstance(result[1], int)
        and result[1] in HTTP_STATUS
    )


def _of_nothing(request: Any) -> Any:
    output = request._output
    if output is None or not (output.buffer or output.status_code != 200 or request._write_early):
        if request._match is None or request._plan is None:
            return other_response(request, 404)
        (output or request._open_output()).status_code = 204  # the route has nothing to say
    return request._take_output()


def _of_tuple(request: Any, body: Any, status: int, headers: Any) -> Any:
    if isinstance(body, (int, tuple)):
        raise TypeError(f"A handler returned {type(body).__name__} as the body of a tuple.")
    is_response = callable(body)
    output = request.make_response(body) if is_response else request._output
    output = output or request._open_output()
    output.status_code = status
    if headers:
        set_headers(output, headers)
    if is_response:
        return output
    return request._take_output() if body is None else request.make_response(body)


def _of_iterator(request: Any, source: Iterator[Any]) -> Any:
    chunks = source
    if type(source) is GeneratorType or (request._output and needs_charset(request._output)):
        # A handler that yields has not run yet. Up to its first chunk it may still set headers,
        # raise a status or fail, like any other.
        try:
            first = next(source)
        except StopIteration as end:
            getattr(source, "close", bool)()
            return request.make_response(state.DONE if end.value is None else end.value)
        except Respond as early:
            return request.make_response(early.result)
        chunks = chain((first,), source)
        if request._output is not None and isinstance(first, str):
            request._output._has_text = True
    request._streaming = True
    if request._output is None and request._write_early is None:
        return streamed(_NOTHING_SET, chunks, source, "UTF-8", False)
    output = request._take_output()
    return streamed(output, chunks, source, charset_of(output), request._has_sent)
