# cython: auto_pickle=False
"""What every response does: keeping its headers, and going on the wire."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any
from wsgiref.types import StartResponse

from .._headers import (
    CHECKED_NAMES,
    HTTP_HEADER_CACHE_CONTROL_DEFAULT,
    INERT_NAMES,
    OF_A_BODY,
    checked_value,
    merged_vary,
    without,
)
from .._protocols import CachePolicy, HeaderList
from .._status import BODILESS, HTTP_STATUS, status_line
from . import COMPILED
from .head import CONSTANTS, NO_HEAD, WITH_CONSTANT
from .slots import allocator, as_slots
from .types import Bytes, Text

if not COMPILED:  # otherwise response.pxd has it
    from .head import Head

HTML = "text/html; charset=UTF-8"

# Given no chunk or one, wsgiref adds "Content-Length: 0", which is wrong on HEAD, 204 and 304.
NO_BODY = (b"", b"")

_MOST_HEADS = 256

no_head = NO_HEAD
heads = {}  # type: ignore[var-annotated]  # by content type
lengths = [("Content-Length", f"{size}") for size in range(1024)]  # to write one is a slow step
allocate: Any = None
plain_class: Any = None


class BaseResponse:
    """BaseResponse(content_type='text/html; charset=UTF-8', encoding='UTF-8')\n--\n
    That is where `inspect` finds the signature of a C type.

    The headers are the shared `_head`'s, then the response's own `_headers`. Those are a tuple
    while each was checked as it came and is inert, so that the head alone steers what is done
    with the response. After that they are a list, which anyone may change, and is checked last.

    A subclass may turn a public attribute into a property, and a user may delete one, which C
    would not notice. So these are reached through `this`, whose type Cython is not told.
    """

    if TYPE_CHECKING:
        status_code: int
        encoding: str
        buffer: list[bytes]
        stream: Any
        cache_policy: CachePolicy | None
        headers: HeaderList
        _head: Head
        _headers: Any
        _cookies: list[Any] | None

        # While a routed handler writes into it. These start as `None`.
        _room: int | None  # bytes left until it is flushed
        _has_text: bool | None  # some of the body has been encoded from text

        def _first_head(self, content_type: str) -> bool: ...
        def _with_policy(self) -> HeaderList: ...
        def _write_encoded(self, chunk: str) -> None: ...

    def __init__(self, content_type: Text = HTML, encoding: Text = "UTF-8") -> None:
        this: Any = self
        this.buffer = []
        this.encoding = encoding
        self._headers = ()
        self._cookies = None
        try:
            self._head = heads[content_type]
        except (KeyError, TypeError):
            pass
        else:
            return
        if self._first_head(content_type) and len(heads) < _MOST_HEADS:
            heads[content_type] = self._head

    def write(self, chunk: Text) -> None:
        """Add text to the body."""
        this: Any = self
        if this.encoding == "UTF-8":
            this.buffer.append(chunk.encode())
        else:
            self._write_encoded(chunk)

    def write_bytes(self, chunk: Bytes) -> None:
        """Add bytes to the body."""
        this: Any = self
        this.buffer.append(chunk)

    def get_status(self) -> Text:
        """Return the status line, such as `404 Not Found`."""
        try:
            return HTTP_STATUS[self.status_code]
        except KeyError:
            return status_line(self.status_code)

    def get_header(self, name: Text) -> Text | None:
        """Return a header from `headers` or else the cache policy; repeats are joined by commas."""
        name = name.lower()
        if self.cache_policy is None:
            found, own = self._head.fields.get(name), self._headers
        else:
            found, own = None, self._with_policy()
        for key, value in own:
            if key.lower() == name:
                found = str(value) if found is None else f"{found}, {value!s}"
        return found

    def set_header(self, name: Text, value: Text | None) -> None:
        """Replace every header of this name in `headers`; `None` removes them."""
        if add_new_header(self, name, value):
            return
        lower = name.lower()
        own = self.headers if lower in self._head.fields else self._headers
        for key, _ in own:
            if key.lower() == lower:
                own = self._headers = own if type(own) is not tuple else [*own]
                own[:] = without(own, lower)
                break
        if value is not None:
            _append_unchecked(self, name, value)

    def add_vary(self, *names: Text) -> None:
        """Add request headers to Vary, once each."""
        head: Head = self._head
        known = head.steps.get(names)
        if self.cache_policy is None and (
            type(self._headers) is tuple
            or (head is not no_head and not has_any(self._headers, ("vary",)))
        ):
            self._head = known or head.with_vary(names)
        elif len(names) == 1 and self.get_header("Vary") is None:
            _append_unchecked(self, "Vary", names[0])
        else:
            self.set_header("Vary", merged_vary(self.get_header("Vary"), names))

    def __call__(self, start_response: StartResponse) -> Iterable[bytes]:
        """Start the response and return its body.

        Raises:
            ValueError: A header or cookie cannot go on the wire. Nothing has been sent.
        """
        return self._send(start_response)

    def _send(self, start_response: Any) -> Any:
        this: Any = self
        status = self.status_code
        if status != 200 and status in BODILESS:
            start_response(self.get_status(), self._bodiless_headers())
            return NO_BODY
        body = b"".join(this.buffer)  # one chunk is one system call
        head: Head = self._head
        own, size = self._headers, len(body)
        if self._cookies or self.cache_policy is not None or (own and type(own) is not tuple):
            start_response(self.get_status(), self._checked_headers(size))
            return [body]
        if size == head.size and not own:
            headers = [*head.sized]
        else:
            length = lengths[size] if size < 1024 else ("Content-Length", f"{size}")
            headers = [*head.pairs, *own, *head.default, length] if own else [*head.wire, length]
        is_plainest = status == 200 and not own and type(self) is plain_class  # it saves a call
        start_response("200 OK" if is_plainest else self.get_status(), headers)
        return [body]

    def _checked_headers(self, length: object) -> HeaderList:
        """Check all, and return a new list. `length` is the body's, if that is known."""
        head: Head = self._head
        own = self._headers
        if self.cache_policy is not None:
            head, own = no_head, self._with_policy()
        elif length is None and type(own) is tuple and not self._cookies:
            return [*head.pairs, *own, *head.default]
        headers = [*head.pairs]
        controlled, stated_length = not head.default, None
        for name, value in own:
            if not (type(value) is str and value.isascii() and value.isprintable()):
                value = checked_value(name, value)
            name, lower = CHECKED_NAMES[name]
            if lower == "content-length":
                stated_length = value
            else:
                headers.append((name, value))
                controlled = controlled or lower == "cache-control"
        if not controlled:
            headers.append(HTTP_HEADER_CACHE_CONTROL_DEFAULT)
        if self._cookies:
            this: Any = self
            for cookie in self._cookies:
                headers.append(cookie.http_set_cookie(this.encoding))
        if stated_length is not None and not length:  # a stream, or a response made for HEAD
            headers.append(("Content-Length", stated_length))
        elif length is not None:
            headers.append(("Content-Length", f"{length}"))
        return headers

    def _bodiless_headers(self) -> HeaderList:
        if self.status_code == 205:
            return [*without(self._checked_headers(None), "content-length"), lengths[0]]
        if self._headers or self._cookies or self.cache_policy is not None:
            headers = self._checked_headers(None)
            return [header for header in headers if CHECKED_NAMES[header[0]][1] not in OF_A_BODY]
        return [*self._head.bodiless]


as_slots(BaseResponse, "buffer", "encoding", "stream")
if not COMPILED:  # the C type's fields start as None by themselves
    BaseResponse.stream = BaseResponse._room = BaseResponse._has_text = None


def set_plain_class(kind: Any) -> None:
    """Say which subclass `new_response` makes."""
    global allocate, plain_class
    allocate, plain_class = allocator(kind), kind


def new_response(head: Head, body: Any = None) -> Any:
    """Return a 200 with these headers and this body."""
    response: BaseResponse = allocate()
    response.buffer = [] if body is None else [body]
    response.encoding = "UTF-8"
    response.stream = response._cookies = None
    response._headers = ()
    response._head = head
    return response


def add_new_header(response: BaseResponse, name: Any, value: Any) -> bool:
    """Add a header that is new, fit for the wire, and inert or a constant; say if it was one."""
    own = response._headers
    if (
        type(own) is tuple
        and type(name) is str
        and type(value) is str
        and value.isascii()
        and value.isprintable()
    ):
        lower = INERT_NAMES[name]
        if lower and lower not in response._head.fields and not (own and has_any(own, (lower,))):
            response._headers = own + ((name, value),)  # noqa: RUF005 - it takes half the time
            return True
        head = WITH_CONSTANT[response._head, name, value] if name in CONSTANTS else None
        if head is not None:
            response._head = head
            return True
    return False


def append_header(response: BaseResponse, name: Text, value: Text) -> None:
    """As `response.headers.append`, but the shared headers stay shared."""
    if not add_new_header(response, name, value):
        _append_unchecked(response, name, value)


def add_missing(response: BaseResponse, head: Head) -> None:
    """Give a response those headers of `head` that it lacks."""
    own: Head = response._head
    if response._headers and has_any(response._headers, head.fields):
        present = [name.lower() for name, _ in response.headers]
        response.headers += without(head.pairs, *present)
    else:
        response._head = head if own is no_head else own.steps.get(head) or own.with_missing(head)


def header_fields(response: BaseResponse) -> Mapping[str, str]:
    """Return what `get_header` gives for each lower-case name, for one who needs several."""
    if response.cache_policy is not None:
        fields, own = {}, response._with_policy()
    elif response._headers:
        fields, own = response._head.fields.copy(), response._headers
    else:
        return response._head.fields
    for name, value in own:
        name = name.lower()
        fields[name] = f"{fields[name]}, {value!s}" if name in fields else str(value)
    return fields


def judge_headers(response: BaseResponse, judge: Callable[[Mapping[str, str]], Any]) -> Any:
    """Return `judge(header_fields(response))`, for a judge that ignores inert headers.

    It is asked only once about a head.
    """
    if type(response._headers) is not tuple or response.cache_policy is not None:
        return judge(header_fields(response))
    head: Head = response._head
    try:
        return head.steps[judge]
    except KeyError:
        return head.remember(judge, judge(head.fields))


def _append_unchecked(response: BaseResponse, name: Text, value: Text) -> None:
    if type(response._headers) is tuple:
        response._headers = [*response._headers]
    response._headers.append((name, value))


def has_any(headers: Any, lower_names: Any) -> bool:
    for name, _ in headers:  # noqa: SIM110 - `any` takes three times as long
        if name.lower() in lower_names:
            return True
    return False
