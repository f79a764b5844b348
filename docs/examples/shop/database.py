"""The shop's data, in SQLite."""

import secrets
import sqlite3
from contextlib import closing
from hashlib import scrypt
from hmac import compare_digest
from itertools import product
from pathlib import Path
from typing import Any

Row = dict[str, Any]
PAGE_SIZE = 12

_TABLES = (
    "product (id INTEGER PRIMARY KEY, name TEXT, cents INTEGER, picture TEXT)",
    "account (name TEXT PRIMARY KEY, salt BLOB, digest BLOB)",
    "setting (name TEXT PRIMARY KEY, value TEXT)",
)
_COLOURS = ("Azure", "Coral", "Olive", "Saffron", "Slate")
_GOODS = ("kite", "windsock", "weathervane", "sail bag", "wind chime", "pinwheel")


class Database:
    def __init__(self, path: Path) -> None:
        self._path = path
        for table in _TABLES:
            self._run(f"CREATE TABLE IF NOT EXISTS {table}")
        for number, (goods, colour) in enumerate(product(_GOODS, _COLOURS), 1):
            row = number, f"{colour} {goods}", 900 + number * 370 % 4000
            self._run("INSERT OR IGNORE INTO product VALUES (?, ?, ?, NULL)", *row)

    def setting(self, name: str) -> str:
        """Return a random value that is made once, and is the same for every worker."""
        self._run("INSERT OR IGNORE INTO setting VALUES (?, ?)", name, secrets.token_hex(32))
        return str(self._run("SELECT value FROM setting WHERE name = ?", name)[0]["value"])

    def page_count(self) -> int:
        return -(-int(self._run("SELECT count(*) AS n FROM product")[0]["n"]) // PAGE_SIZE)

    def page(self, number: int) -> list[Row]:
        if not 1 <= number <= self.page_count():
            return []
        query = "SELECT * FROM product ORDER BY id LIMIT ? OFFSET ?"
        return self._run(query, PAGE_SIZE, (number - 1) * PAGE_SIZE)

    def product(self, number: int) -> Row | None:
        # As text, since a number in a URL can be too large for SQLite.
        return next(iter(self._run("SELECT * FROM product WHERE id = ?", str(number))), None)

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

    def _run(self, statement: str, *values: object) -> list[Row]:
        with closing(sqlite3.connect(self._path, timeout=30)) as connection, connection:
            connection.row_factory = sqlite3.Row
            return [dict(row) for row in connection.execute(statement, values)]
