"""The versions of any number of tags and URLs, in a fixed amount of shared memory.

A tag or URL is known here by its mark, a 64-bit hash. Invalidating it writes the clock into three
slots that the mark picks, and it has changed since some tick only if all three are later. Marks
share slots, so an entry can be dropped needlessly, but never kept wrongly. Readers take no lock.
"""

import logging
import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from functools import cache
from threading import Lock

from .file import MappedFile

log = logging.getLogger("meltemi.cache")

EVERYTHING = 0x0003_0002_0001  # a mark that every entry has

# The layout, in 64-bit words. A tick is a time in microseconds.
# 0: the clock, which moves when an invalidation is complete.
_BEGUN = 1  # the tick of the last one to begin; its process may have died half-way
_SLOTS, _SLOT_MASK = 16, 2**15 - 1
# The marks of the tags in use, in buckets, for `CacheDependency` to find in any worker.
_TAGS, _BUCKETS, _BUCKET = _SLOTS + _SLOT_MASK + 1, 2**11, 32
_SIZE = 8 * (_TAGS + _BUCKETS * _BUCKET)


class VersionTable:
    """The table of this name, or a private one where no file can be had.

    Attributes:
        words: `words[0]` is the clock. While it stands still, no version has changed.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._open()

    def now(self) -> int:
        """Return a tick that is earlier than that of any invalidation yet to begin."""
        return self.words[_BEGUN]

    def changed(self, mark: int, since: int) -> bool:
        return self.words[_SLOTS + (mark & _SLOT_MASK)] > since and self.version(mark) > since

    def version(self, mark: int) -> int:
        """Return a tick that is no earlier than the mark's last invalidation."""
        return min(self.words[slot] for slot in _slots(mark))

    def invalidate(self, marks: Sequence[int]) -> None:
        self.follow_file()
        with self._lock:
            self._invalidate(marks)

    def has_tag(self, mark: int) -> bool:
        return self._find(mark, mark) >= 0

    def add_tags(self, marks: Iterable[int]) -> None:
        for mark in marks:
            if not self.has_tag(mark):
                with self._lock:
                    self._add_tag(mark)

    def remove_tags(self, marks: Iterable[int]) -> None:
        """Invalidate those of the marks that are tags in use."""
        if used := [mark for mark in marks if self.has_tag(mark)]:
            with self._lock:
                for mark in used:
                    if (place := self._find(mark, mark)) >= 0:
                        self.words[place] = 0
            self.invalidate(used)

    def follow_file(self) -> None:
        """If someone has removed the file, join the one that new workers will open."""
        if isinstance(self._lock, MappedFile) and self._lock.was_removed():
            with self._lock:
                self._invalidate([EVERYTHING])
            self._open()
            with self._lock:
                self._invalidate([EVERYTHING])

    def _open(self) -> None:
        self._lock: AbstractContextManager[object]
        try:
            file = MappedFile(self._name, _SIZE)
            self._lock, self._memory = file, file.memory
        except OSError as error:
            _warn_once(str(error).replace(self._name, "..."))
            self._lock, self._memory = Lock(), bytearray(_SIZE)  # type: ignore[assignment]
        self.words = memoryview(self._memory).cast("Q")

    def _invalidate(self, marks: Sequence[int]) -> None:
        words = self.words
        tick = words[_BEGUN] = max(words[_BEGUN] + 1, int(time.time() * 1e6))
        for mark in marks:
            for slot in _slots(mark):
                words[slot] = tick
        words[0] = tick

    def _add_tag(self, mark: int) -> None:
        if self.has_tag(mark):
            return
        place = self._find(mark, 0)
        if place < 0:  # a tag that is pushed out could no longer be deleted, so its entries go now
            place = _bucket(mark) + (mark >> 8) % _BUCKET
            self._invalidate([self.words[place]])
        self.words[place] = mark

    def _find(self, mark: int, word: int) -> int:
        """Return the place of a word in the mark's bucket, or -1."""
        start, pattern = 8 * _bucket(mark), word.to_bytes(8, sys.byteorder)
        end = start + 8 * _BUCKET
        while (start := self._memory.find(pattern, start, end)) > 0 and start % 8:
            start += 1
        return start // 8


def _slots(mark: int) -> tuple[int, int, int]:
    return (
        _SLOTS + (mark & _SLOT_MASK),
        _SLOTS + (mark >> 16 & _SLOT_MASK),
        _SLOTS + (mark >> 32 & _SLOT_MASK),
    )


def _bucket(mark: int) -> int:
    return _TAGS + (mark >> 48) % _BUCKETS * _BUCKET


@cache
def _warn_once(problem: str) -> None:
    log.warning(
        "invalidate() and purge() will reach this process only, as the cache has no file to share "
        "with other workers (%s). Set MELTEMI_CACHE_DIR to a writable folder, or use RedisCache.",
        problem,
    )
