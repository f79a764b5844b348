"""The cache's storage layer without HTTP: the least that a worker does with it."""

import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from meltemi.cache._storage import Codec, Refusal, Version, open_storage, url_keys
from meltemi.core import Store


@dataclass
class Note:
    text: str
    versions: list[Version]
    created: float
    expires: float


def _decode(data: bytes) -> Note:
    text, versions, created, expires = json.loads(data)
    return Note(text, [Version(*version) for version in versions], created, expires)


class Worker:
    """Each render gives the next number, followed by `padding`."""

    def __init__(self, store: Store, padding: str = "") -> None:
        codec = Codec(lambda note: json.dumps([*vars(note).values()]).encode(), _decode)
        self.storage = open_storage(store, codec, lambda: None)
        self.renders = 0
        self._padding = padding

    def has(self, path: str = "/") -> bool:
        return bool(self.storage.load(path))

    def get(
        self, path: str = "/", tags: Sequence[str] = ("tag",), during: Callable[[], object] = bool
    ) -> str:
        """Return the stored text, or render and store one. `during` is called in the render."""
        note = self.storage.load(path)
        if isinstance(note, Note) and time.time() < note.expires:
            return note.text
        since = self.storage.read_clock()
        self.renders += 1
        text = f"{self.renders}{self._padding}"
        during()
        versions = self.storage.versions(url_keys("localhost", path), tags, None, 600, since)
        if not isinstance(versions, Refusal):
            self.storage.save(path, Note(text, versions, time.time(), time.time() + 60), 600)
        return text
