"""The shop's data, in SQLite."""

import secrets
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from hashlib import scrypt
from hmac import compare_digest
from pathlib import Path

from meltemi.http import Request

PAGE_SIZE = 8

_TABLES = (
    "product (id INTEGER PRIMARY KEY, name TEXT, cents INTEGER, picture TEXT)",
    "account (name TEXT PRIMARY KEY, salt BLOB, digest BLOB)",
    "setting (name TEXT PRIMARY KEY, value TEXT)",
)
_STOCK = {
    "Coral kite": 2400,
    "Harbour windsock": 1850,
    "Copper weathervane": 8900,
    "Paper pinwheel": 450,
    "Bamboo wind chime": 2900,
    "Pond yacht": 6400,
    "Island windmill": 4200,
    "Festival balloon": 1600,
    "Canvas sail bag": 3800,
    "Silk fan": 1250,
    "Pocket glider": 700,
    "Brass anemometer": 11900,
}


@dataclass(frozen=True)
class Product:
    id: int
    name: str
    cents: int
    picture: str | None  # the name of an upload

    @property
    def price(self) -> str:
        return f"{self.cents / 100:.2f}"

    @property
    def drawing(self) -> str:
        """The static file that shows it until a picture is uploaded."""
        return f"products/{'-'.join(self.name.split()[1:])}.svg"


@dataclass(frozen=True)
class Listing:
    page: int
    pages: int
    products: list[Product]


class Database:
    def __init__(self, path: Path) -> None:
        self._path = path
        for table in _TABLES:
            self._run(f"CREATE TABLE IF NOT EXISTS {table}")
        for number, (name, cents) in enumerate(_STOCK.items(), 1):
            self._run("INSERT OR IGNORE INTO product VALUES (?, ?, ?, NULL)", number, name, cents)

    def setting(self, name: str) -> str:
        """Return a random value that is made once, and is the same for every worker."""
        self._run("INSERT OR IGNORE INTO setting VALUES (?, ?)", name, secrets.token_hex(32))
        return str(self._run("SELECT value FROM setting WHERE name = ?", name)[0]["value"])

    def listing(self, page: int) -> Listing | None:
        [[count]] = self._run("SELECT count(*) FROM product")
        pages = (count + PAGE_SIZE - 1) // PAGE_SIZE
        if not 1 <= page <= pages:
            return None
        query = "SELECT * FROM product ORDER BY id LIMIT ? OFFSET ?"
        rows = self._run(query, PAGE_SIZE, (page - 1) * PAGE_SIZE)
        return Listing(page, pages, [Product(*row) for row in rows])

    def product(self, number: int) -> Product | None:
        # As text, since a number in a URL can be too large for SQLite.
        rows = self._run("SELECT * FROM product WHERE id = ?", str(number))
        return Product(*rows[0]) if rows else None

    def set_price(self, number: int, cents: int) -> None:
        self._run("UPDATE product SET cents = ? WHERE id = ?", cents, number)

    def set_picture(self, number: int, name: str) -> None:
        self._run("UPDATE product SET picture = ? WHERE id = ?", name, number)

    def sign_in(self, name: str, password: str) -> bool:
        """Check a password. A name that is new gets an account with this one."""
        found = self._run("SELECT salt FROM account WHERE name = ?", name)
        salt = found[0]["salt"] if found else secrets.token_bytes(16)
        digest = scrypt(password.encode(), salt=salt, n=2**14, r=8, p=1)
        self._run("INSERT OR IGNORE INTO account VALUES (?, ?, ?)", name, salt, digest)
        stored = self._run("SELECT digest FROM account WHERE name = ?", name)[0]["digest"]
        return compare_digest(stored, digest)

    def _run(self, statement: str, *values: object) -> list[sqlite3.Row]:
        with closing(sqlite3.connect(self._path, timeout=30)) as connection, connection:
            connection.row_factory = sqlite3.Row
            return connection.execute(statement, values).fetchall()


def database(req: Request) -> Database:
    """Return the database of the application that has this request."""
    found: Database = req.options["database"]
    return found
