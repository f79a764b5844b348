"""The content codings, behind one interface.

Equal input gives equal output, so an ETag may be computed from the compressed bytes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from typing import ClassVar

_GZIP_WRAPPER = 31  # zlib's `wbits` for a gzip header, which it writes without a timestamp

Encoder = tuple[Callable[[bytes], bytes], Callable[[], bytes]]
"""One function that compresses and flushes a chunk, and one that ends the stream."""


class Coding(ABC):
    """A coding at one level. It keeps no state, so threads can share it."""

    name: ClassVar[str]
    module: ClassVar[str]
    requirement: ClassVar[str]
    levels: ClassVar[range]
    default_level: ClassVar[int]

    def __init__(self, level: int | None = None) -> None:
        self.level = self.default_level if level is None else level
        if not isinstance(self.level, int) or self.level not in self.levels:
            raise ValueError(
                f"The level of {self.name} is a number from {self.levels[0]} to "
                f"{self.levels[-1]}, not {level!r}."
            )
        try:
            self.library = import_module(self.module)
        except ImportError as error:
            raise ImportError(
                f"The coding {self.name} is not installed: pip install '{self.requirement}'",
                name=self.module,
            ) from error

    @abstractmethod
    def compress(self, body: bytes) -> bytes: ...

    @abstractmethod
    def encoder(self) -> Encoder: ...

    def compress_stream(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Yield one piece for each chunk, from which the client can decode all of that chunk."""
        encode, finish = self.encoder()
        for chunk in chunks:
            yield encode(chunk) if chunk else b""
        yield finish()


class Gzip(Coding):
    name, module, requirement = "gzip", "zlib_ng.zlib_ng", "zlib-ng"
    levels, default_level = range(10), 6

    def compress(self, body: bytes) -> bytes:
        packed: bytes = self.library.compress(body, self.level, _GZIP_WRAPPER)
        return packed

    def encoder(self) -> Encoder:
        state = self.library.compressobj(self.level, wbits=_GZIP_WRAPPER)
        sync = self.library.Z_SYNC_FLUSH
        return lambda chunk: state.compress(chunk) + state.flush(sync), state.flush


class Brotli(Coding):
    name, module, requirement = "br", "brotli", "meltemi-http-transforms[brotli]"
    levels, default_level = range(12), 4  # the library's own default, 11, is for static files

    def compress(self, body: bytes) -> bytes:
        packed: bytes = self.library.compress(body, quality=self.level)
        return packed

    def encoder(self) -> Encoder:
        state = self.library.Compressor(quality=self.level)
        return lambda chunk: state.process(chunk) + state.flush(), state.finish


class Zstd(Coding):
    name, module, requirement = "zstd", "zstandard", "meltemi-http-transforms[zstd]"
    levels, default_level = range(1, 20), 3  # beyond 19 the window passes RFC 9659's 8 MB

    def compress(self, body: bytes) -> bytes:
        packed: bytes = self.library.compress(body, self.level)
        return packed

    def encoder(self) -> Encoder:
        state = self.library.ZstdCompressor(level=self.level).compressobj()
        block = self.library.COMPRESSOBJ_FLUSH_BLOCK
        return lambda chunk: state.compress(chunk) + state.flush(block), state.flush


PREFERRED: tuple[type[Coding], ...] = (Zstd, Brotli, Gzip)
_BY_NAME = {kind.name: kind for kind in PREFERRED} | {"brotli": Brotli, "zstandard": Zstd}


def coding_named(name: str) -> type[Coding]:
    kind = _BY_NAME.get(str(name).lower())
    if kind is None:
        raise ValueError(f"{name!r} is not a known coding; choose from zstd, br and gzip.")
    return kind
