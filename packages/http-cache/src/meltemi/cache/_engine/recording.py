"""Keeping a copy of a body while it flows."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain


def recorded(
    chunks: Iterable[bytes], limit: int, done: Callable[[bytes | None], object]
) -> Iterator[bytes]:
    """Yield the chunks. `done` gets the whole body, or `None` as soon as it passes `limit`.

    It is not called for a body that breaks off, or that its client leaves.
    """
    kept: list[bytes] = []
    rest = iter(chunks)
    for chunk in rest:
        limit -= len(chunk)
        if limit < 0:
            kept.clear()
            done(None)
            yield chunk
            yield from chain(rest)  # without `chain`, closing this would close the chunks too
            return
        kept.append(chunk)
        yield chunk
    done(b"".join(kept))
