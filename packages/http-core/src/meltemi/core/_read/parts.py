"""Splitting a multipart body (RFC 2046) into its parts, as it arrives."""

import re
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator

from .._errors import ParseError, excerpt

_LONGEST_HEAD = 33 * 1024
# What follows a boundary: `--` after the last; otherwise its line end, headers and a blank line.
_HEAD = re.compile(rb"--|[ \t]*+(\r?\n)((?:[^\r\n][^\n]*+\n)*+)(\r?\n)")
_START_OF_HEAD = re.compile(rb"[ \t]*+(?:\r?\n|\r?\Z)|-\Z")


def malformed(cause: str, status_code: int = 400) -> ParseError:
    return ParseError(f"The multipart body is not valid: {cause}.", status_code)


class PartReader:
    """Call `next_head`, read `content` to its end, and so on until there is no head.

    Lines end in CRLF, or in LF alone. The line end after a boundary says which one goes before
    the next, so that content keeps a CR that it ends with.
    """

    __slots__ = ("_at", "_boundary", "_buffer", "_chunks", "_delimiter")

    def __init__(self, chunks: Iterable[bytes], boundary: str) -> None:
        if not boundary:
            raise ParseError("The multipart Content-Type has no boundary.")
        self._chunks = iter(chunks)
        self._boundary = self._delimiter = b"--" + boundary.encode("latin-1", "replace")
        self._buffer, self._at = next(self._chunks, b""), 0
        if self._buffer.startswith(self._boundary):
            self._at = len(self._boundary)
        else:
            self._skip_preamble()

    def next_head(self) -> bytes | None:
        """Return the next part's header lines, or `None` after the last part."""
        while True:
            buffer, at = self._buffer, self._at
            head = _HEAD.match(buffer, at, at + _LONGEST_HEAD)
            if head is None:
                if not _START_OF_HEAD.match(buffer, at):
                    raise malformed(f"a boundary is followed by {excerpt(buffer[at : at + 20])}")
                if len(buffer) - at >= _LONGEST_HEAD:
                    raise malformed(f"a part's header length is over {_LONGEST_HEAD} bytes", 413)
            elif head[1] is None:
                for _ in self._chunks:  # a body that breaks off after this is still an error
                    pass
                return None
            elif len(buffer) - head.end() >= len(self._boundary):
                break
            self._read_more(at)
        line_end, self._at = head[1], head.end()
        if buffer.startswith(self._boundary, self._at):  # no content, and one line end for both
            line_end, self._at = head[3], head.start(3)
        self._delimiter = line_end + self._boundary
        return head[2]

    def content(self) -> Iterator[bytes]:
        """Yield the part's bytes, in pieces that may be empty."""
        delimiter = self._delimiter
        while (end := self._buffer.find(delimiter, self._at)) < 0:
            buffer, start = self._buffer, self._at
            # The delimiter may begin in the last few bytes, and end in the next chunk.
            end = buffer.find(delimiter[0], max(start, len(buffer) - len(delimiter) + 1))
            if end < 0:
                end = len(buffer)
            yield buffer[start:end]
            self._read_more(end)
        start, self._at = self._at, end + len(delimiter)
        yield self._buffer[start:end]

    def _skip_preamble(self) -> None:
        before = b""
        for piece in self.content():
            before = (before + piece[-4:])[-4:]
        if before not in (b"", BOM_UTF8) and not before.endswith(b"\n"):
            raise malformed("the first boundary does not start a line")

    def _read_more(self, keep_from: int) -> None:
        chunk = next(self._chunks, None)
        if chunk is None:
            missing = "first" if self._delimiter == self._boundary else "last"
            shown = excerpt(self._boundary.decode("latin-1"))
            raise malformed(f"it ends before its {missing} boundary, {shown}")
        self._buffer, self._at = self._buffer[keep_from:] + chunk, 0
