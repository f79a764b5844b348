"""What the applications serve, and the names that they read."""

from functools import cache
from random import Random
from typing import Any

PARAMETERS = ("q", "page", "sort", "lang", "size")
COOKIES = ("sid", "theme", "cart", "seen")
FIELDS = ("name", "email", "street", "city", "zip", "country", "phone", "note", "plan", "terms")
ROUTES = 200
SECRET = "a key for the benchmark, and for nothing else"

_SYLLABLES = ("ka", "lo", "mi", "ter", "an", "sol", "ve", "ri", "nu", "pha", "es", "tor")


def word(random: Random) -> str:
    return "".join(random.choices(_SYLLABLES, k=random.randint(2, 4)))


def words(random: Random, count: int) -> str:
    return " ".join(word(random) for _ in range(count))


@cache
def records(path: str) -> list[dict[str, Any]]:
    """A hundred records, which differ for each path."""
    random = Random(path)
    return [
        {
            "id": random.randrange(10**6),
            "name": words(random, 2),
            "email": f"{word(random)}@example.org",
            "price": random.randrange(10**5) / 100,
            "active": random.random() < 0.5,
            "tags": [word(random), word(random)],
        }
        for _ in range(100)
    ]


@cache
def page(path: str) -> bytes:
    """55 KB of HTML, which differs for each path."""
    random = Random(path)
    html = "<!doctype html><title>Catalogue</title><ul>\n"
    while len(html) < 55_000:
        html += (
            f'<li class="product"><a href="/products/{random.randrange(10**5)}">{words(random, 3)}'
            f'</a><p>{words(random, 9)}</p><b class="price">{random.randrange(9999)}</b></li>\n'
        )
    return html.encode()
