# cython: auto_pickle=False
"""The way of a request, from the server and back."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any
from wsgiref.types import StartResponse, WSGIEnvironment

from .._config import Layout, Options
from .._errors import HTTPError, ParseError
from .request import BaseRequest
from .response import BaseResponse


class BaseApplication:
    """`WSGIApplication` sets the attributes, and has the steps that few requests need."""

    if TYPE_CHECKING:
        options: Options
        encoding: str
        _layout: Layout
        _new_request: Any
        _response_class: Any
        _overridden: list[str]  # the C fields that the request's class has attributes in place of
        _first: Any  # the outermost middleware,
        _following: Any  # and the handler that follows it

        def _assign_overridden(self, request: Any) -> None: ...
        def _prepare(self, request: Any, result: object) -> Any: ...
        def _recover(self, request: Any, error: BaseException, sending: Any) -> Any: ...
        def _finish(self, request: Any, response: Any, body: Any) -> Iterable[bytes]: ...

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        """Answer one request."""
        allocate = self._new_request  # to call `__init__` would cost more than all these lines
        request: BaseRequest = allocate()
        request.environ = environ
        request.method = method = environ["REQUEST_METHOD"]
        request.encoding = self.encoding
        request.options = self.options
        request._layout = self._layout
        request._start_response = start_response
        request._owed = False
        request._own = request._output = request._caught = None
        if self._overridden:
            self._assign_overridden(request)

        first, sending = self._first, None
        try:
            response = first(request, self._following)
            if type(response) is self._response_class and not request._owed:
                plain: BaseResponse = response  # it has no `__call__` of its own
                sending = response
                body = plain._send(request._start_response)
            else:
                if request._owed or not isinstance(response, self._response_class):
                    response = self._prepare(request, response)
                sending = response
                body = response.__call__(request._start_response)
        except BaseException as error:
            response, body = self._recover(request, error, sending)
        if request._caught is not None and response.stream is None and not request._closers:
            untie(request, request._caught)
        if request._owed or response.stream is not None or method == "HEAD":
            return self._finish(request, response, body)
        return body


def untie(request: Any, error: BaseException) -> None:
    """An answered exception's frames hold the request, and so its body, in a cycle."""
    if isinstance(error, HTTPError):
        error.__traceback__ = None
        if isinstance(error, ParseError) and error.__cause__ is not None:  # such as `int`'s
            error.__cause__.__traceback__ = None
    else:  # the application may have kept it, to log later
        request.error = request._caught = None
