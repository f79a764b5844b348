"""What the applications serve, and the names that they read."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any

PARAMETERS = ("q", "page", "sort", "lang", "size")
COOKIES = ("sid", "theme", "cart", "seen")
FIELDS = ("name", "email", "street", "city", "zip", "country", "phone", "note", "plan", "terms")
ROUTES = 200
SECRET = "a key for the benchmark, and for nothing else"
OTHER_ROUTES = 30
HOST = "example.org"
ORIGIN = "https://app.example.org"
SECURITY_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "SAMEORIGIN",
    "Referrer-Policy": "strict-origin-when-cross-origin",
    "Cross-Origin-Opener-Policy": "same-origin-allow-popups",
    "Strict-Transport-Security": "max-age=31536000",
}
LINES = [f"line {number}\n" for number in range(10)]
EVENTS = [{"id": n, "at": datetime(2030, 1, 1, n, tzinfo=UTC)} for n in range(20)]
STYLE_SHEET = "".join(f".c{n:03} {{ margin: {n:03}px }}\n" for n in range(256)).encode()  # 6 KB

_SYLLABLES = ("ka", "lo", "mi", "ter", "an", "sol", "ve", "ri", "nu", "pha", "es", "tor")


@dataclass
class Item:
    id: int
    name: str
    price: float


class SoldOut(Exception):
    """An application's own exception."""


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


def paths(count: int) -> list[str]:
    return [f"/pages/{number}" for number in range(count)]


@cache
def assets() -> TemporaryDirectory[str]:
    """A folder with `site.css` in it, which lasts as long as the process."""
    folder = TemporaryDirectory()
    Path(folder.name, "site.css").write_bytes(STYLE_SHEET)
    return folder
