"""The request body, read within its length and its limit."""

from collections import deque
from collections.abc import Iterator
from io import BufferedReader, RawIOBase
from itertools import chain
from typing import IO, TYPE_CHECKING, NoReturn
from wsgiref.types import WSGIEnvironment

from .._errors import HTTPError, LimitError, ParseError, excerpt

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_CHUNK = 256 * 1024
BROKE_OFF = "The body broke off before its end."


def declared_length(environ: WSGIEnvironment) -> int | None:
    """Return Content-Length, or `None` if it is absent or blank."""
    text = f"{environ.get('CONTENT_LENGTH') or ''}".strip()
    if text.isdigit() and text.isascii() and len(text) < 32:
        return int(text)
    if text:
        raise ParseError(f"Content-Length is not a number of bytes: {excerpt(text)}.")
    return None


class BodyReader:
    """Reads `wsgi.input` to the end of the body, and raises rather than give a part of it.

    Attributes:
        position: How many bytes have been read.
        failure: What ended the reading.
        copy: A file that gets everything that is read, if the body may be needed again.
    """

    __slots__ = ("_input", "_length", "_limit", "copy", "failure", "position")

    def __init__(self, environ: WSGIEnvironment, limit: int, position: int = 0) -> None:
        length = declared_length(environ)
        if length is not None:
            if length > limit:
                raise _too_large(limit)
        elif not environ.get("wsgi.input_terminated"):
            if environ.get("HTTP_TRANSFER_ENCODING"):
                raise ParseError("This server cannot read chunked bodies; send a length.", 411)
            length = 0
        self._input: IO[bytes] = environ.get("wsgi.input")  # type: ignore[assignment]
        self._length = length  # None: until the input ends
        self._limit = limit
        self.position = position
        self.failure: HTTPError | None = None
        self.copy: IO[bytes] | None = None

    def readall(self) -> bytes:
        return b"".join(iter(self.read_chunk, b""))

    def read_chunk(self, size: int = _CHUNK) -> bytes:
        """Return up to `size` bytes; none means that the whole body has been read."""
        length = self._length
        left = (self._limit + 1 if length is None else length) - self.position
        try:
            chunk = self._input.read(size if size < left else left) if left else b""
        except OSError:  # how servers report a client that left
            self._fail(ParseError(BROKE_OFF))
        except Exception as error:  # for broken chunks, gunicorn has exceptions of its own
            if length is not None or isinstance(error, HTTPError | MemoryError):
                raise
            self._fail(ParseError("The chunks of the body are not valid."))
        self.position += len(chunk)
        if self.position > self._limit:
            self._fail(_too_large(self._limit))
        if not chunk and left and length is not None:
            self._fail(
                ParseError(
                    f"The body ended after {self.position} of the {length} bytes "
                    "that Content-Length promised."
                )
            )
        if self.copy is not None:
            self.copy.write(chunk)
        return chunk

    def read_unless_large(self, size: int) -> bytes | Iterator[bytes]:
        """Return a body of up to `size` bytes whole, and a larger one in chunks."""
        start = deque[bytes]()
        while (self._length or self.position) <= size:
            if not (chunk := self.read_chunk()):
                return b"".join(start)
            start.append(chunk)
        return chain((start.popleft() for _ in range(len(start))), iter(self.read_chunk, b""))

    def as_file(self) -> IO[bytes]:
        return BufferedReader(_RawBody(self))

    def _fail(self, error: HTTPError) -> NoReturn:
        self.failure = error
        raise error


class _RawBody(RawIOBase):
    def __init__(self, reader: BodyReader) -> None:
        self._reader = reader

    def readable(self) -> bool:
        return True

    def readall(self) -> bytes:
        return self._reader.readall()

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer)
        chunk = self._reader.read_chunk(len(view)) if view else b""
        view[: len(chunk)] = chunk
        return len(chunk)


def _too_large(limit: int) -> LimitError:
    return LimitError("The body has too many bytes", "MAX_CONTENT_LENGTH", limit)
