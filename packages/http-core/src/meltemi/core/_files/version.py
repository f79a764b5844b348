"""What a file holds at one time: worked out once, and kept while `stat` shows no change."""

import os
import stat
from hashlib import sha256
from io import FileIO
from threading import Lock
from time import time, time_ns
from typing import Any

from .._dates import format_http_date
from .._errors import HTTPError

_SMALL = 64 * 1024  # a file up to this size is kept in memory
_LONGEST_HASHED = 16 * 1024 * 1024  # the first request waits for the hash
_MEMORY = 32 * 1024 * 1024  # for all versions together
_OVERHEAD = 4096  # allowed for each version's objects and headers

# Reproducible builds give every release one date: 1970 (Nix), 1980 (zip,
# buildpacks) or 1985 (npm), or else exactly that of Bazel or of Hatch.
_EARLIEST_REAL_TIME = 631152000
_FIXED_TIMES = (946684800, 1580601600)

Stamp = tuple[int, int, int, int, int]


class FileVersion:
    """One state of a file.

    Attributes:
        path: Where it was found.
        size: Its length in bytes.
        mtime: Its modification time.
        hashed: Whether `fingerprint` is `fingerprint_of` the content, and so the same on every
            machine. That of a very large file is made from what `stat` shows.
        fingerprint: Sixteen hexadecimal digits that change when the content does.
        content: The bytes, if they are few.
        last_modified: The header, unless the date is one that build tools make up.
        validating_date: The same, unless other content has been seen here with as late a date.
        derived: A place for what others work out from this version; it is dropped with it.
    """

    def __init__(self, path: str, file: FileIO, earlier: "FileVersion | None") -> None:
        status = os.fstat(file.fileno())
        self.path, self.size, self.mtime = path, status.st_size, status.st_mtime
        self.stamp = _stamp(status) if _has_settled(status) else None
        self.hashed = self.size <= _LONGEST_HASHED
        data = _read(file, self.size) if self.hashed else repr(_stamp(status)).encode()
        self.fingerprint = fingerprint_of(data)
        self.content = data if self.size <= _SMALL else None
        made_up = self.mtime < _EARLIEST_REAL_TIME or self.mtime in _FIXED_TIMES
        self.last_modified = None if made_up else format_http_date(min(self.mtime, time()))
        self.validating_date: str | None = self.last_modified
        if earlier is not None and int(earlier.mtime) >= int(self.mtime):
            same = earlier.fingerprint == self.fingerprint
            self.validating_date = self.last_modified if same and earlier.validating_date else None
        self.derived: dict[object, Any] = {}

    def remember(self, key: object, value: object) -> None:
        """Add to `derived`, which stays small even if the keys are ever new."""
        if len(self.derived) >= 8:
            self.derived = {}
        self.derived[key] = value

    @property
    def weight(self) -> int:
        """About how much memory it takes."""
        return _OVERHEAD + len(self.content or b"")


class _Versions:
    """The latest version at each path; the oldest make room."""

    def __init__(self) -> None:
        self.by_path: dict[str, FileVersion] = {}
        self._weight = 0
        self._lock = Lock()

    def read(self, path: str, file: FileIO) -> FileVersion:
        version = FileVersion(path, file, self.by_path.get(path))
        with self._lock:
            if earlier := self.by_path.pop(path, None):
                self._weight -= earlier.weight
            self.by_path[path] = version
            self._weight += version.weight
            while self._weight > _MEMORY:
                self._weight -= self.by_path.pop(next(iter(self.by_path))).weight
        return version


_versions = _Versions()


def fingerprint_of(content: bytes) -> str:
    """Return a short hash."""
    return sha256(content).hexdigest()[:16]


def file_version(path: str, status: os.stat_result) -> FileVersion:
    """Return the present version of a regular file, given a `stat` that was just made of it.

    Raises:
        HTTPError: 404 if the file is gone, 403 if it may not be read.
    """
    version = _versions.by_path.get(path)
    if version is not None and version.stamp == _stamp(status):
        return version
    with _open(path) as file:
        return _versions.read(path, file)


def open_version(version: FileVersion) -> tuple[FileIO, FileVersion]:
    """Open the file, and return it with the version that it has by now."""
    file = _open(version.path)
    try:
        if version.stamp != _stamp(os.fstat(file.fileno())):
            version = _versions.read(version.path, file)
    except BaseException:
        file.close()
        raise
    return file, version


def regular_status(path: str) -> os.stat_result:
    """Return the `stat` of a regular file; opening a pipe would block."""
    try:
        status = os.stat(path)
    except (OSError, ValueError) as error:
        raise HTTPError(403 if isinstance(error, PermissionError) else 404) from error
    if not stat.S_ISREG(status.st_mode):
        raise HTTPError(404)
    return status


def _open(path: str) -> FileIO:
    try:
        return FileIO(path)
    except PermissionError as error:
        raise HTTPError(403) from error
    except OSError as error:
        if os.path.isfile(path):  # it is there, so the fault is ours: no descriptors left, say
            raise
        raise HTTPError(404) from error


def _read(file: FileIO, size: int) -> bytes:
    data = file.read(size)
    while len(data) < size and (more := file.read(size - len(data))):
        data += more
    return data


def _stamp(status: os.stat_result) -> Stamp:
    """A program can set the modification time back, but not the time of the last change."""
    return status.st_ctime_ns, status.st_mtime_ns, status.st_size, status.st_ino, status.st_dev


def _has_settled(status: os.stat_result) -> bool:
    """Whether one more write would show. File systems count time in ticks, or in whole seconds."""
    changed = status.st_mtime_ns if os.name == "nt" else status.st_ctime_ns
    tick = 20_000_000 if changed % 1_000_000_000 else 2_000_000_000
    return abs(time_ns() - changed) > tick
