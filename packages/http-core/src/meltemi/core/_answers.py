"""A bounded memo, for headers that clients spell in a handful of ways."""

from collections.abc import Callable
from typing import TypeVar

K = TypeVar("K")
V = TypeVar("V")

_MOST_KEYS = 512
_LONGEST_KEY = 512


class Answers(dict[K, V]):
    """`answers[key]` is `work_out(key)`, and costs a dictionary lookup from the second time on.

    Clients choose the keys, so unlike `lru_cache` it does not keep long ones. An answer is shared
    by all who ask, and must not be changed.
    """

    __slots__ = ("_work_out",)

    def __init__(self, work_out: Callable[[K], V]) -> None:
        self._work_out = work_out

    def __missing__(self, key: K) -> V:
        answer = self._work_out(key)
        if len(str(key)) <= _LONGEST_KEY:
            if len(self) >= _MOST_KEYS:
                self.clear()
            self[key] = answer
        return answer
