"""Flask-Caching, with no middleware in front of it."""

import os

from flask import Flask

from ..on_flask import cached
from . import REDIS_VARIABLE

in_memory = cached


def on_redis() -> Flask:
    return cached(CACHE_TYPE="RedisCache", CACHE_REDIS_URL=os.environ[REDIS_VARIABLE])


leased = on_redis
