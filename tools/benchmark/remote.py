"""A cache hit on a real Redis, beside Flask-Caching on the same one."""

from random import Random

from harness.servers import HOST, redis_server
from meltemi.http import RedisCache

from . import workloads
from .cases import checked_batch
from .contenders import OURS, on_flask, on_meltemi
from .report import table
from .timing import interleave, micro, ratio


def compare(rounds: int) -> str:
    with redis_server() as redis:
        url = f"redis://{HOST}:{redis.port}"
        apps = {
            OURS: on_meltemi.cached(http_cache=RedisCache(url)),
            "Flask-Caching": on_flask.cached(CACHE_TYPE="RedisCache", CACHE_REDIS_URL=url),
        }
        batches = {n: checked_batch(n, a, [*workloads.hit(a, Random(1))]) for n, a in apps.items()}
        ours, theirs = interleave(batches, rounds).values()
    low, middle, high = ratio(theirs, ours)
    row = ["hit, 55 KB", micro(ours), micro(theirs), f"**{middle:.2f}** ({low:.2f}–{high:.2f})"]
    return table(["On Redis", *apps, "Ratio"], [row])
