"""Secret keys, and the authenticated encryption of a cookie's value.

    value = base64(version: 1 byte | day: 2 | nonce: 12 | AES-256-GCM ciphertext | tag: 16)

Random nonces are safe for 2**32 messages under one GCM key, which a busy site can reach within
the life of a secret. So each day has a key of its own, derived from the secret.
"""

import os
from binascii import a2b_base64, b2a_base64
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from ._errors import SessionError

Keys = tuple[bytes, ...]
"""Secrets, newest first."""

_VERSION = 1
_HEAD, _NONCE, _TAG = 3, 12, 16
_BODY = _HEAD + _NONCE
_SHORTEST_VALUE = _BODY + _TAG
_SHORTEST_SECRET = 16
_REMEDY = (
    'Make one with: python -c "import secrets; print(secrets.token_urlsafe(32))" and give it as '
    "app.secret_key, the option SECRET_KEY or the environment variable poor_SecretKey."
)


def find_keys(options: Mapping[str, Any], environ: Mapping[str, Any]) -> Keys:
    """Return the secrets in force. They are looked up each time, as they may be set late."""
    given = (
        options.get("SECRET_KEY")
        or environ.get("poor_SecretKey")
        or os.environ.get("poor_SecretKey")  # noqa: SIM112 - PoorWSGI's spelling
    )
    if not given:
        raise SessionError(f"Sessions need a secret key. {_REMEDY}")
    if type(given) is str or type(given) is bytes:
        return _only_key(given)
    return tuple(map(_secret, given if isinstance(given, list | tuple) else (given,)))


@lru_cache(maxsize=16)  # PERF: the same bytes each time, whose hash `_of_day` need not redo
def _only_key(given: str | bytes) -> Keys:
    return (_secret(given),)


def _secret(given: object) -> bytes:
    if isinstance(given, str):
        secret = given.encode("utf-8", "surrogatepass")
    elif isinstance(given, (bytes, bytearray)):
        secret = bytes(given)
    else:
        raise SessionError(f"A secret key is text or bytes, not {type(given).__name__}. {_REMEDY}")
    if len(secret) < _SHORTEST_SECRET:
        raise SessionError(
            f"A secret key needs {_SHORTEST_SECRET} bytes or more, not {len(secret)}. {_REMEDY}"
        )
    return secret


def seal(keys: Keys, context: bytes, message: bytes, now: int) -> str:
    """Encrypt `message` under the newest key. It will open only in the same `context`."""
    head, cipher = _of_day(keys[0], now // 86400)
    nonce = os.urandom(_NONCE)
    sealed = head + nonce + cipher.encrypt(nonce, message, context)
    return b2a_base64(sealed, newline=False).decode()


def unseal(keys: Keys, context: bytes, value: str) -> tuple[bytes | None, bool]:
    """Return the message, or `None` if it is not ours; and whether its key is an older one."""
    try:
        sealed = a2b_base64(value)
    except ValueError:
        return None, False
    # The decoder skips stray characters and spare bits; only our own spelling counts.
    exact = b2a_base64(sealed, newline=False).decode() == value
    if exact and len(sealed) >= _SHORTEST_VALUE and sealed[0] == _VERSION:
        day, nonce, body = sealed[1] << 8 | sealed[2], sealed[_HEAD:_BODY], sealed[_BODY:]
        for secret in keys:
            try:
                return _of_day(secret, day)[1].decrypt(nonce, body, context), secret != keys[0]
            except InvalidTag:
                continue
    return None, False


@lru_cache(maxsize=1024)  # PERF: deriving a key costs several times as much as using it
def _of_day(secret: bytes, day: int) -> tuple[bytes, AESGCM]:
    """Return the first bytes of a day's values, and their cipher."""
    head = (_VERSION << 16 | day & 0xFFFF).to_bytes(_HEAD)
    key = HKDF(SHA256(), 32, salt=None, info=b"meltemi.session" + head).derive(secret)
    return head, AESGCM(key)
