"""A mapped file that only this user can open, and that is removed when nobody uses it.

Each user of a file holds a shared `flock` on it, which ends with the process, however that ends.
So a file that can be locked exclusively is left over.
"""

import mmap
import os
import stat
import tempfile
import weakref
from contextlib import suppress
from functools import cache
from threading import Lock

with suppress(ImportError):
    import fcntl

_SUFFIX = ".v1"
_writing = Lock()  # `lockf` keeps out other processes only


def _renew_lock() -> None:
    global _writing
    _writing = Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


class MappedFile:
    """`size` bytes, at first zero, that all who give this name share. `with` locks out writers.

    Raises:
        OSError: There is no safe place for it.
    """

    def __init__(self, name: str, size: int) -> None:
        folder, name = _find_folder(), name + _SUFFIX
        self._descriptor = folder.claim(name)
        weakref.finalize(self, folder.release, name, self._descriptor)
        # A mapping keeps its descriptor's lock alive, so it gets a descriptor without one.
        descriptor = folder.open(name)
        try:
            if hasattr(os, "posix_fallocate"):  # a full disk is an error now, not a SIGBUS later
                os.posix_fallocate(descriptor, 0, size)
            else:
                os.ftruncate(descriptor, size)
            self.memory = mmap.mmap(descriptor, size)
            self._lock = folder.lock, 1, os.fstat(descriptor).st_ino % 2**31
        finally:
            os.close(descriptor)

    def was_removed(self) -> bool:
        return not os.fstat(self._descriptor).st_nlink

    def __enter__(self) -> None:
        _writing.acquire()
        try:
            descriptor, length, start = self._lock
            fcntl.lockf(descriptor, fcntl.LOCK_EX, length, start)
        except BaseException:
            _writing.release()
            raise

    def __exit__(self, *exc_info: object) -> None:
        try:
            descriptor, length, start = self._lock
            fcntl.lockf(descriptor, fcntl.LOCK_UN, length, start)
        finally:
            _writing.release()


class _Folder:
    """This user's folder. It is held open, so that its path cannot be made to lead elsewhere."""

    def __init__(self, path: str) -> None:
        with suppress(FileExistsError):
            os.mkdir(path, 0o700)
        self._descriptor = _private(os.open(path, os.O_DIRECTORY | os.O_NOFOLLOW), path)
        try:
            # Never closed: closing any descriptor of a file ends the process's `lockf` locks on it.
            self.lock = self.open("lock")
        except OSError:
            os.close(self._descriptor)
            raise
        for name in os.listdir(self._descriptor):
            if name.endswith(_SUFFIX):
                self._remove_if_unused(name)

    def open(self, name: str, create: int = os.O_CREAT) -> int:
        flags = os.O_RDWR | os.O_NOFOLLOW | create
        return _private(os.open(name, flags, 0o600, dir_fd=self._descriptor), name)

    def claim(self, name: str) -> int:
        self._remove_if_unused(name)
        while True:
            descriptor = self.open(name)
            fcntl.flock(descriptor, fcntl.LOCK_SH)
            if os.fstat(descriptor).st_nlink:
                return descriptor
            os.close(descriptor)  # another process took it for a leftover just before our lock

    def release(self, name: str, descriptor: int) -> None:
        os.close(descriptor)
        self._remove_if_unused(name)

    def _remove_if_unused(self, name: str) -> None:
        with suppress(OSError):
            descriptor = self.open(name, create=0)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if os.fstat(descriptor).st_nlink:
                    os.unlink(name, dir_fd=self._descriptor)
            finally:
                os.close(descriptor)


_open_folder = cache(_Folder)


def _find_folder() -> _Folder:
    if os.name != "posix":
        raise OSError("this system has no file locks")
    chosen = os.environ.get("MELTEMI_CACHE_DIR")
    problems = []
    for parent in [chosen] if chosen else ["/dev/shm", None]:
        try:
            path = os.path.join(parent or tempfile.gettempdir(), f"meltemi-{os.geteuid()}")
            if not os.fstat(_open_folder(path).lock).st_nlink:
                _open_folder.cache_clear()
            return _open_folder(path)
        except OSError as error:
            problems.append(str(error))
    raise OSError("; ".join(problems))


def _private(descriptor: int, name: str) -> int:
    status = os.fstat(descriptor)
    plain = stat.S_ISDIR(status.st_mode) or (stat.S_ISREG(status.st_mode) and status.st_nlink < 2)
    if not plain or status.st_uid != os.geteuid() or status.st_mode & 0o077:
        os.close(descriptor)
        raise PermissionError(f"{name} is not private to this user")
    return descriptor
