"""Profiling requests."""

import os
from collections.abc import Callable
from hashlib import sha256
from threading import RLock
from typing import TypeVar
from urllib.parse import quote

T = TypeVar("T")

_LONGEST = 150
_one_at_a_time = RLock()  # from Python 3.12 on, a process can have one active profiler


class Profiler:
    def __init__(self, runctx: Callable[..., object], prefix: str | os.PathLike[str]) -> None:
        self._runctx = runctx
        self._prefix = os.fspath(prefix)
        os.makedirs(os.path.dirname(self._prefix) or ".", exist_ok=True)

    def run(self, path: str, answer: Callable[[], T]) -> T:
        results: list[T] = []
        with _one_at_a_time:
            names = {"results": results, "answer": answer}
            file = f"{self._prefix}{_safe_name(path)}.profile"
            self._runctx("results.append(answer())", names, names, filename=file)
        return results[0]


def _safe_name(path: str) -> str:
    """`/a/b` gives `_a_b`, and no other path does."""
    name = quote(path or "/", errors="replace").replace("_", "%5F").replace("/", "_")
    name = name.replace("..", ".%2E")
    if len(name) > _LONGEST:
        return f"{name[:_LONGEST]}~{sha256(name.encode()).hexdigest()[:16]}"
    return name
