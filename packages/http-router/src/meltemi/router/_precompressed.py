"""Compressed copies that lie beside a static file, such as `app.js.br`."""

import gzip
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from meltemi.core.plumbing import FileVersion, fingerprint_of

SUFFIXES = {"br": ".br", "gzip": ".gz"}  # by content coding, the preferred one first


def is_current(copy: FileVersion, coding: str, plain: FileVersion) -> bool:
    """Whether the copy was made from this version of the file, as far as can be told."""
    key = (plain.fingerprint, plain.mtime)
    current: bool | None = copy.derived.get(key)
    if current is None:
        current = _compare(copy, coding, plain)
        copy.remember(key, current)
    return current


def _compare(copy: FileVersion, coding: str, plain: FileVersion) -> bool:
    decompress = _decompressor(coding) if plain.hashed else None
    if decompress is None:
        return int(copy.mtime) >= int(plain.mtime)  # compressors copy the time, to the second
    packed = copy.content or Path(copy.path).read_bytes()
    try:
        return fingerprint_of(decompress(packed)) == plain.fingerprint
    except Exception:  # it is damaged, and each library has errors of its own for that
        return False


def _decompressor(coding: str) -> Callable[[bytes], bytes] | None:
    if coding == "gzip":
        return gzip.decompress
    try:
        decompress: Callable[[bytes], bytes] = import_module("brotli").decompress
    except ImportError:
        return None
    return decompress
