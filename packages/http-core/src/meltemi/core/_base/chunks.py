# cython: binding=True
"""Bodies that come in chunks."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from .slots import allocator
from .types import Bytes, Flag, Text


class Stream:
    """Chunks of bytes that own a resource: `close()` releases it, exactly once.

    Args:
        chunks: The body. If it has `close()`, that is called.
        *sources: More things to close after it, such as the stream that it reads from.
    """

    def __init__(self, chunks: Iterable[bytes], *sources: object) -> None:
        self._chunks = chunks
        self._spent = False
        self._closers: list[Callable[[], object]] = []
        for source in (chunks, *sources):
            if close := getattr(source, "close", None):
                self._closers.append(close)
                if isinstance(source, Stream) and source._spent:
                    self._spent = True

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._chunks)

    def close(self) -> None:
        """Close the chunks and their sources, even if one of them raises."""
        closers, self._closers, self._spent = self._closers, [], True
        run_all(closers)

    def _for_server(self) -> Iterable[bytes]:
        return self

    def __del__(self) -> None:
        if self._closers:
            self.close()  # the last resort, for a response that user code dropped


def run_all(actions: Iterable[Callable[[], object]]) -> None:
    """Call each action in order; the first failure is raised once all have run."""
    failure = None
    for action in actions:
        try:
            action()
        except Exception as error:
            failure = failure or error
    if failure is not None:
        raise failure


def encode_chunk(text: Text, encoding: Text, continued: Flag) -> Bytes:
    """Encode a piece of a text. One that continues the text gets no byte-order mark."""
    data = text.encode(encoding)
    return data.removeprefix("".encode(encoding)) if continued else data


def text_stream(chunks: Any, source: Any, encoding: Text, before: Any, continued: Flag) -> Stream:
    """Return chunks as a stream of bytes that closes `source`. `before` goes out ahead of them."""
    stream: Stream = _allocate()
    encoded = stream._chunks = _encoded(chunks, encoding, before, continued)
    stream._spent = isinstance(source, Stream) and source._spent
    close = getattr(source, "close", None)
    stream._closers = [encoded.close, close] if close else [encoded.close]
    return stream


_allocate = allocator(Stream)


def _encoded(chunks: Any, encoding: Text, before: Any, continued: Flag) -> Any:
    plain = str if encoding == "UTF-8" else None  # what needs no more than `encode()`
    continued = plain is None and (continued or any(before))
    for chunk in chunks:
        if type(chunk) is plain:
            text: str = chunk
            yield text.encode()
            continue
        if isinstance(chunk, str):
            chunk = encode_chunk(chunk, encoding, continued)
        elif type(chunk) is not bytes:
            if not isinstance(chunk, (bytes, bytearray, memoryview)):
                raise TypeError(f"A stream yields text or bytes, not {type(chunk).__name__}.")
            chunk = bytes(chunk)
        continued = continued or chunk != b""
        yield chunk
