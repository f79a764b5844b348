"""Responses whose body is produced while it is sent."""

from collections.abc import Iterable, Iterator
from itertools import chain
from wsgiref.types import StartResponse

from .._status import BODILESS
from .chunks import Stream, encode_chunk
from .response import HTML, NO_BODY, HTTPResponse

__all__ = ["Stream", "StreamingResponse"]


class StreamingResponse(HTTPResponse):
    """A response that sends each chunk as it is produced. It can be sent once.

    The iterable's `close()` is called exactly once, whether or not the body is sent. Add a
    Content-Length header if you know the length. What is written with `write` goes first.

    Args:
        chunks: Bytes, or text to be encoded with `encoding`.
        content_type: The Content-Type header.
        encoding: The encoding of text chunks.
    """

    def __init__(
        self, chunks: Iterable[bytes | str], content_type: str = HTML, encoding: str = "UTF-8"
    ) -> None:
        HTTPResponse.__init__(self, content_type, encoding)
        if not isinstance(chunks, Stream):
            parts = [chunks] if isinstance(chunks, (str, bytes)) else chunks
            chunks = Stream(_encoded(parts, encoding, self.buffer), parts)
        self.stream = chunks

    def __call__(self, start_response: StartResponse) -> Iterable[bytes]:
        stream = self.stream
        if stream is None:  # a transform has read it into the buffer
            return super().__call__(start_response)
        bodiless = self.status_code in BODILESS
        try:
            if stream._spent and not bodiless:
                raise RuntimeError("A stream or file can be sent once; make a response each time.")
            stream._spent = True
            start_response(self.get_status(), self._wire_headers(None))
        except BaseException:
            stream.close()
            raise
        if bodiless:
            stream.close()
            return NO_BODY
        if self.buffer:
            return Stream(chain([*self.buffer], stream), stream)
        return stream._for_server()


def _encoded(chunks: Iterable[bytes | str], encoding: str, before: list[bytes]) -> Iterator[bytes]:
    continued = any(before)
    for chunk in chunks:
        if isinstance(chunk, str):
            chunk = (
                chunk.encode() if encoding == "UTF-8" else encode_chunk(chunk, encoding, continued)
            )
        elif isinstance(chunk, (bytes, bytearray, memoryview)):
            chunk = bytes(chunk)
        else:
            raise TypeError(f"A stream yields text or bytes, not {type(chunk).__name__}.")
        continued = continued or chunk != b""
        yield chunk
