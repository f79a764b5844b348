"""What the other Meltemi packages need of core, and applications do not."""

from ._read.charset import is_json
from ._read.headers import environ_key

__all__ = ["environ_key", "is_json"]
