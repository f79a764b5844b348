"""CSRF tokens: a session's secret under a mask that is new each time.

The size of a compressed page leaks any secret that it repeats (the BREACH attack).
"""

import os
import re
from hmac import compare_digest, digest

_SIZE = 16
_TOKEN = re.compile("[0-9a-f]{64}")


def new_secret() -> bytes:
    return os.urandom(_SIZE)


def secret_of(session_id: str, key: bytes) -> bytes:
    """Return a secret that is the same for each request of one server-side session."""
    return digest(key, b"meltemi.csrf:" + session_id.encode(), "sha256")[:_SIZE]


def masked(secret: bytes) -> str:
    mask = os.urandom(_SIZE)
    return (mask + _xor(mask, secret)).hex()


def matches(token: object, secret: bytes) -> bool:
    if not isinstance(token, str) or not _TOKEN.fullmatch(token):
        return False
    raw = bytes.fromhex(token)
    return compare_digest(_xor(raw[:_SIZE], raw[_SIZE:]), secret)


def _xor(left: bytes, right: bytes) -> bytes:
    return (int.from_bytes(left) ^ int.from_bytes(right)).to_bytes(_SIZE)
