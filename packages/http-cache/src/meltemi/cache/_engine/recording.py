"""Keeping a copy of a body while it flows."""

from collections.abc import Callable, Iterable, Iterator


def recorded(
    chunks: Iterable[bytes], limit: int, done: Callable[[bytes | None], object]
) -> Iterator[bytes]:
    """Yield the chunks. `done` gets the whole body, or `None` as soon as it passes `limit`.

    It is not called for a body that breaks off, or that its client leaves.
    """
    kept, rest = [], iter(chunks)
    for chunk in rest:
        limit -= len(chunk)
        if limit < 0:
            kept.clear()
            done(None)
            yield chunk
            for later in rest:  # `yield from` would close them, which is for their owner to do
                yield later
            return
        kept.append(chunk)
        yield chunk
    done(b"".join(kept))
