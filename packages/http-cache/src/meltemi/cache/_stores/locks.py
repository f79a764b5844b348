"""The locks of renders, for the threads of one process."""

import time
from threading import Lock

_MOST_LOCKS = 10_000


class Locks:
    """They are kept apart from the pages, so that requests for odd URLs push no page out.

    A key is known by its hash. Two that collide, or one that is forgotten, cost a wait or a render.
    """

    def __init__(self) -> None:
        self._held: dict[int, tuple[str, float]] = {}  # who holds each, and until when
        self._guard = Lock()

    def take(self, key: str, owner: str, seconds: float, *, force: bool = False) -> str:
        """Take a lock if it is free, or by `force`, and return who has it."""
        held, place, now = self._held, hash(key), time.time()
        with self._guard:
            if not force and place in held and now < held[place][1]:
                return held[place][0]
            held.pop(place, None)
            held[place] = owner, now + seconds
            if len(held) > _MOST_LOCKS:
                for oldest in list(held)[: _MOST_LOCKS // 4]:
                    del held[oldest]
        return owner

    def release(self, key: str, holder: str) -> None:
        place = hash(key)
        with self._guard:
            if place in self._held and self._held[place][0] == holder:
                del self._held[place]

    def clear(self) -> None:
        with self._guard:
            self._held.clear()
