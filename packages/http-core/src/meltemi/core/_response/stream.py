"""Responses whose body is produced while it is sent."""

from collections.abc import Iterable
from itertools import chain
from typing import Any
from wsgiref.types import StartResponse

from .._base.chunks import Stream, text_stream
from .._base.slots import allocator
from .._status import BODILESS
from .response import HTML, NO_BODY, HTTPResponse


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
            chunks = text_stream(parts, parts, encoding, self.buffer, False)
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
            start_response(
                self.get_status(),
                self._bodiless_headers() if bodiless else self._checked_headers(None),
            )
        except BaseException:
            stream.close()
            raise
        if bodiless:
            stream.close()
            return NO_BODY
        if self.buffer:
            return Stream(chain([*self.buffer], stream), stream)
        return stream._for_server()


def streamed(
    head: HTTPResponse, chunks: Iterable[Any], source: object, charset: str, continued: bool
) -> HTTPResponse:
    """Return a response that goes on from `head` with these chunks, and closes their `source`."""
    response: StreamingResponse = _allocate()
    response._headers, response._cookies, response._head = head._headers, head._cookies, head._head
    response.buffer, response.encoding = [*head.buffer], charset
    response.status_code = head.status_code
    response.stream = text_stream(chunks, source, charset, response.buffer, continued)
    return response


_allocate = allocator(StreamingResponse)
