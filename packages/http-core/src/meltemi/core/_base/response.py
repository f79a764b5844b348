# cython: auto_pickle=False
"""What every response does: keeping its headers, and going on the wire."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any
from wsgiref.types import StartResponse

from .._headers import (
    CHECKED_NAMES,
    HTTP_HEADER_CACHE_CONTROL_DEFAULT,
    OF_A_BODY,
    checked_value,
    merged_vary,
    without,
)
from .._protocols import CachePolicy, HeaderList
from .._status import BODILESS, HTTP_STATUS, status_line
from .slots import as_slots
from .types import Bytes, Text

HTML = "text/html; charset=UTF-8"

# Given no chunk or one, wsgiref adds "Content-Length: 0", which is wrong on HEAD, 204 and 304.
NO_BODY = (b"", b"")

_MOST_HEADS, _MOST_STEPS = 256, 64


class Head:
    """Headers that were checked once, and that any number of responses share. It never changes.

    Most of a response's headers are the same every time: its type, the security headers, Vary.
    Each step from one head to the next is worked out once and remembered, so such headers cost a
    request neither a scan nor a check. A head holds no Content-Length.

    Attributes:
        pairs: The headers.
        fields: Their values by lower-case name; repeats are joined by commas.
        wire: `pairs`, and the default Cache-Control if they have none.
        bodiless: `wire`, for a status that has no body.
        sized: `wire` with the Content-Length of a body of `size` bytes, in a snapshot's head.
        steps: The heads that have been made of this one, by what was added.

    Raises:
        ValueError: One of the headers cannot be sent.
    """

    def __init__(self, pairs: Iterable[tuple[str, str]] = ()) -> None:
        checked, fields = [], {}  # type: ignore[var-annotated]
        for given, value in pairs:
            (name, lower), value = CHECKED_NAMES[given], checked_value(given, value)
            checked.append((name, value))
            fields[lower] = f"{fields[lower]}, {value}" if lower in fields else value
        self.pairs = tuple(checked)
        self.fields = fields
        if "cache-control" not in fields:
            checked.append(HTTP_HEADER_CACHE_CONTROL_DEFAULT)
        self.wire = self.sized = tuple(checked)
        self.bodiless = tuple(without(checked, *OF_A_BODY))
        self.size = -1
        self.steps = {}  # type: ignore[var-annotated]

    def with_missing(self, other: "Head") -> "Head":
        """Return this head, with the headers of `other` that it lacks."""
        return self._step(other, (*self.pairs, *without(other.pairs, *self.fields)))

    def with_vary(self, names: Iterable[str]) -> "Head":
        """Return this head, with `names` in its Vary."""
        vary = ("Vary", merged_vary(self.fields.get("vary"), names))
        return self._step(names, (*without(self.pairs, "vary"), vary))

    def with_header(self, name: Text, value: Text) -> "Head":
        """Return this head with one more header, also last in `sized`. It is not remembered."""
        (name, lower), value = CHECKED_NAMES[name], checked_value(name, value)
        if lower in self.fields or lower in OF_A_BODY or lower == "cache-control":
            return Head((*self.pairs, (name, value)))
        head: Head = Head.__new__(Head)
        added = ((name, value),)
        head.pairs, head.wire = self.pairs + added, self.wire + added
        head.bodiless, head.sized = self.bodiless + added, self.sized + added
        head.fields, head.size, head.steps = {**self.fields, lower: value}, self.size, {}
        return head

    def _step(self, cause: object, pairs: Iterable[tuple[str, str]]) -> "Head":
        head = Head(pairs)
        if len(self.steps) >= _MOST_STEPS:
            self.steps.clear()
        self.steps[cause] = head = self if head.pairs == self.pairs else head
        return head

    def __reduce__(self) -> Any:
        return Head, (self.pairs,)


no_head = Head()
NO_HEAD = no_head
heads = {}  # type: ignore[var-annotated]  # by content type
plain_class: Any = object


class BaseResponse:
    """BaseResponse(content_type='text/html; charset=UTF-8', encoding='UTF-8')\n--\n
    That is where `inspect` finds the signature of a C type.

    The headers are the shared `_head`'s, then the response's own `_headers`, if it has any.

    A subclass may turn a public attribute into a property, and a user may delete one, which C
    would not notice. So these are reached through `this`, whose type Cython is not told.
    """

    if TYPE_CHECKING:
        status_code: int
        encoding: str
        buffer: list[bytes]
        cache_policy: CachePolicy | None
        headers: HeaderList
        _head: Head
        _headers: HeaderList | None
        _cookies: list[Any] | None

        def _first_head(self, content_type: str) -> bool: ...
        def _with_policy(self) -> HeaderList: ...
        def _write_encoded(self, chunk: str) -> None: ...

    def __init__(self, content_type: Text = HTML, encoding: Text = "UTF-8") -> None:
        this: Any = self
        this.buffer = []
        this.encoding = encoding
        self._headers = self._cookies = None
        if type(content_type) is str and content_type in heads:
            self._head = heads[content_type]
        elif self._first_head(content_type) and len(heads) < _MOST_HEADS:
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
        status = self.status_code
        return HTTP_STATUS.get(status) or status_line(status)

    def get_header(self, name: Text) -> Text | None:
        """Return a header from `headers` or else the cache policy; repeats are joined by commas."""
        name = name.lower()
        if self.cache_policy is None:
            found, own = self._head.fields.get(name), self._headers
        else:
            found, own = None, self._with_policy()
        if own:
            for key, value in own:
                if key.lower() == name:
                    found = str(value) if found is None else f"{found}, {value!s}"
        return found

    def set_header(self, name: Text, value: Text | None) -> None:
        """Replace every header of this name in `headers`; `None` removes them."""
        lower = name.lower()
        own = self.headers if lower in self._head.fields else self._headers
        if own is None:
            own = self._headers = []
        for key, _ in own:
            if key.lower() == lower:
                own[:] = without(own, lower)
                break
        if value is not None:
            own.append((name, value))

    def add_vary(self, *names: Text) -> None:
        """Add request headers to Vary, once each."""
        head: Head = self._head
        shared = head is not no_head and self.cache_policy is None
        if shared and self._headers:
            for name, _ in self._headers:
                shared = shared and name.lower() != "vary"
        if shared:
            self._head = head.steps.get(names) or head.with_vary(names)
        elif len(names) == 1 and self.get_header("Vary") is None:
            append_header(self, "Vary", names[0])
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
        if self._headers or self._cookies or self.cache_policy is not None:
            start_response(self.get_status(), self._checked_headers(len(body)))
        else:
            head: Head = self._head
            if len(body) == head.size:
                headers = [*head.sized]
            else:
                headers = [*head.wire, ("Content-Length", f"{len(body)}")]
            start_response("200 OK" if status == 200 else self.get_status(), headers)
        return [body]

    def _checked_headers(self, length: object) -> HeaderList:
        """Return a new list, fit for the wire. `length` is the body's, if that is known."""
        head: Head = self._head
        own = self._headers
        if self.cache_policy is not None:
            head, own = no_head, self._with_policy()
        headers = [*head.pairs]
        controlled, stated_length = "cache-control" in head.fields, None
        if own:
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
            headers = without(self._checked_headers(None), "content-length")
            return [*headers, ("Content-Length", "0")]
        if self._headers or self._cookies or self.cache_policy is not None:
            headers = self._checked_headers(None)
            return [header for header in headers if CHECKED_NAMES[header[0]][1] not in OF_A_BODY]
        return [*self._head.bodiless]


as_slots(BaseResponse, "buffer", "encoding")


def set_plain_class(kind: Any) -> None:
    """Say which subclass `new_response` makes."""
    global plain_class
    plain_class = kind


def new_response(head: Head, body: Any = None) -> Any:
    """Return a 200 with these headers and this body."""
    response: BaseResponse = plain_class.__new__(plain_class)
    response.buffer = [] if body is None else [body]
    response.encoding = "UTF-8"
    response._headers = response._cookies = None
    response._head = head
    return response


def append_header(response: BaseResponse, name: Text, value: Text) -> None:
    """As `response.headers.append`, but the shared headers stay shared."""
    if response._headers is None:
        response._headers = [(name, value)]
    else:
        response._headers.append((name, value))


def add_new_header(response: BaseResponse, name: Text, value: Any) -> bool:
    """Add a header of ASCII text, unless the response has one of that name; say if it was added."""
    if not (type(value) is str and value.isascii()):
        return False
    if response._headers is None and response.cache_policy is None:
        if name.lower() in response._head.fields:
            return False
        response._headers = [(name, value)]
    elif response.get_header(name) is None:
        append_header(response, name, value)
    else:
        return False
    return True


def add_missing(response: BaseResponse, head: Head) -> None:
    """Give a response those headers of `head` that it lacks."""
    if response._headers:
        for name, _ in response._headers:
            if name.lower() in head.fields:
                present = [key.lower() for key, _ in response.headers]
                response.headers += without(head.pairs, *present)
                return
    own: Head = response._head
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
