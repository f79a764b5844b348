"""The soak's clients: what they ask of the shop, and what they hold each reply to."""

import json
import re
import time
from collections import Counter
from collections.abc import Callable, Container
from dataclasses import dataclass, field
from itertools import accumulate
from random import Random
from urllib.parse import quote

from harness.calls import MULTIPART, URLENCODED, Reply, multipart_body

from .wire import Connection, Fault, encode

_NAME = re.compile(rb"soaker-[0-9]+")
_PICTURE = b"GIF8" + Random(0).randbytes(3 << 20)  # past UPLOAD_MEMORY, so that it is spooled
_UPLOAD = multipart_body([('name="picture"; filename="kite.gif"', _PICTURE)])
_FORM, _JSON = {"Content-Type": URLENCODED}, {"Content-Type": "application/json"}
_PARTS, _CHUNKED = {"Content-Type": MULTIPART}, {**_FORM, "Transfer-Encoding": "chunked"}
_BAD_BODIES = (
    (_JSON, b'{"price": '),
    (_JSON, b"[" * 1000),
    (_JSON, b'{"price": "\xff"}'),
    (_JSON, b'{"price": [{}]}'),
    (_JSON, b'{"price": "1e999999999"}'),
    (_FORM, b"price=%ff%zz"),
    (_FORM, b"price=1e999999999"),
    (_FORM, b"a&" * 2000),
    (_FORM, b"_charset_=rot13&price=1"),
    ({**_FORM, "Content-Encoding": "br"}, b"price=1"),
    (_PARTS, _UPLOAD[:500]),
    (_PARTS, b"no boundary in sight"),
    (_CHUNKED, b"zz\r\nprice=1\r\n0\r\n\r\n"),
    (_CHUNKED, b"1\r\na\r\n0\r\nnot a trailer\r\n\r\n"),
)


@dataclass
class Ledger:
    """What all visitors know. A product has one owner, who only ever raises its price."""

    cents: dict[int, int] = field(default_factory=dict)  # as last confirmed
    cookies: set[int] = field(default_factory=set)  # the hash of each that was issued


class Stranger:
    """A client that is not signed in. Each is driven by one thread."""

    name: str | None = None

    def __init__(self, number: int, port: int, ledger: Ledger) -> None:
        self.number, self.ledger = number, ledger
        self.connection = Connection(port)
        self.chance = Random(number)
        self.sent = 0
        self.outcomes: Counter[str] = Counter()
        self.identity: dict[str, str] = {}  # the headers that say who it is
        self._etags: dict[str, str] = {}
        self._pages: dict[str, str] = {}  # what each of those stands for

    def habits(self) -> dict[Callable[[], None], float]:
        return {
            self.check_price: 45,
            self.use_new_host: 20,
            self.use_new_path: 10,
            self.fetch_static: 5,
            self.check_account: 10,
            self.send_bad_body: 4,
            self.leave_mid_request: 1,
            self.leave_mid_reply: 0.3,
        }

    def arrive(self) -> None:
        """Do what must precede the first round."""

    def browse(self, until: int, deadline: float) -> None:
        """Follow its habits until it has sent this many requests in all."""
        habits = self.habits()
        actions, weights = list(habits), list(accumulate(habits.values()))
        try:
            while self.sent < until:
                if time.monotonic() > deadline:
                    raise Fault("the time ran out")
                self.chance.choices(actions, cum_weights=weights)[0]()
        finally:
            self.connection.close()

    def ask(
        self,
        line: str,
        codes: Container[int] = (200,),
        headers: dict[str, str] | None = None,
        body: bytes | None = None,
        *,
        may_set_cookie: bool = False,
        anonymous: bool = False,
    ) -> Reply:
        self.sent += 1
        identity, name = ({}, None) if anonymous else (self.identity, self.name)
        try:
            reply = self.connection.exchange(encode(line, identity | (headers or {}), body))
        except OSError as error:
            raise Fault(f"{line}: {error}") from error
        self.outcomes[str(reply.code)] += 1
        self.outcomes["cache hits"] += reply["Server-Timing"] == "cache;desc=hit"
        if reply.code not in codes:
            raise Fault(f"{line} gave {reply.status}: {reply.body[:200]!r}")
        if others := {found.decode() for found in _NAME.findall(reply.body)} - {name}:
            raise Fault(f"{line} gave {name or 'a stranger'} a reply meant for {min(others)}")
        if cookie := reply["Set-Cookie"]:
            if not may_set_cookie or hash(cookie) in self.ledger.cookies:
                raise Fault(f"{line} gave a Set-Cookie meant for another client")
            self.ledger.cookies.add(hash(cookie))
            self.identity["Cookie"] = cookie.partition(";")[0]
        return reply

    def check_price(self, host: str = "shop.test") -> None:
        product = self.chance.choice(list(self.ledger.cents))
        path, pattern = self.chance.choice(
            (
                ("/", rf'(?s)/products/{product}">.*?€([0-9.]+)'),
                (f"/products/{product}", '"price">€([0-9.]+)'),
                ("/api/products", rf'"id":{product},.*?"cents":([0-9]+)'),
                (f"/api/products/{product}", '"cents":([0-9]+)'),
            )
        )
        headers = {"Host": host, "Accept-Encoding": self.chance.choice(("gzip", "identity"))}
        etag = self._etags.get(path, "")
        if etag and self.chance.random() < 0.2:
            headers["If-None-Match"] = etag
        confirmed = self.ledger.cents[product]
        codes = (200, 304) if "If-None-Match" in headers else (200,)
        # Only those without a session share the HTML pages.
        anonymous = path.startswith("/products/") or self.chance.random() < 0.7
        reply = self.ask(f"GET {path}?ref={self._novel()}", codes, headers, anonymous=anonymous)
        if reply.code == 200:
            self._etags[path], self._pages[path] = reply["ETag"] or "", reply.text
        if self.name and not (anonymous or "/api/" in path or self.name in self._pages[path]):
            raise Fault(f"{path} gave {self.name} a reply meant for a stranger")
        shown = re.search(pattern, self._pages[path])
        if shown is None or int(shown[1].replace(".", "")) < confirmed:
            raise Fault(f"{path} has a stale price: {shown and shown[1]} after {confirmed} cents")

    def use_new_host(self) -> None:
        self.check_price(f"{self._novel()}.{'long-label.' * 15}test")

    def use_new_path(self) -> None:
        folder = self.chance.choice(("", "/products", "/api/products", "/static", "/pictures"))
        junk = quote(self.chance.randbytes(8))
        tail = self.chance.choice((f"{self.number}{self.sent:09}", self._novel() + junk))
        self.ask(f"GET {folder}/{tail}", (403, 404))

    def fetch_static(self) -> None:
        method, headers, code = self.chance.choice(
            (("GET", {}, 200), ("HEAD", {}, 200), ("GET", {"Range": "bytes=5-50"}, 206))
        )
        self.ask(f"{method} /static/shop.css", (code,), headers)

    def check_account(self) -> None:
        if self.name is None and self.chance.random() < 0.3:
            self.identity.clear()  # it comes back as a new client
        self.introduce()
        if (self.name or "Sign in") not in self.ask("GET /account/").text:
            raise Fault(f"/account/ is not the page meant for {self.name or 'a stranger'}")

    def introduce(self) -> None:
        new = "X-CSRF-Token" not in self.identity
        me = json.loads(self.ask("GET /api/me", may_set_cookie=new).body)
        if me["user"] != self.name:
            raise Fault(f"/api/me gave {self.name} a reply meant for {me['user']}")
        self.identity["X-CSRF-Token"] = me["csrf_token"]

    def send_bad_body(self) -> None:
        headers, body = self.chance.choice(_BAD_BODIES)
        line = self.chance.choice(("PATCH /api/products/12", "POST /manage/12/price"))
        codes = (400, 403, 413, 415, 422) if self.name else (302, 400, 403, 413, 415)
        self.ask(line, codes, {**headers, "Connection": "close"}, body)

    def leave_mid_request(self) -> None:
        headers, body = self.chance.choice(((_PARTS, _UPLOAD[:999]), (_CHUNKED, b"9\r\nprice")))
        request = encode("POST /manage/30/price", self.identity | headers, body)
        self.hang_up(request[: self.chance.randrange(1, len(request))])

    def leave_mid_reply(self) -> None:
        product = self.chance.choice(list(self.ledger.cents))
        picture = json.loads(self.ask(f"GET /api/products/{product}").body)["picture"]
        headers = self.chance.choice(({}, {"Range": "bytes=1-"}))
        self.hang_up(encode(f"GET /pictures/{picture}", headers), read=1000)

    def hang_up(self, request: bytes, read: int = 0) -> None:
        self.sent += 1
        self.outcomes["hung up"] += 1
        self.connection.hang_up(request, read=read, reset=self.chance.random() < 0.5)

    def _novel(self) -> str:
        return f"n{self.number}-{self.sent}"


class User(Stranger):
    """A client that is signed in, and owns the product that has its number."""

    def habits(self) -> dict[Callable[[], None], float]:
        own = {self.raise_price: 0.6, self.upload_picture: 0.15, self.leave_mid_upload: 0.15}
        return super().habits() | own

    def arrive(self) -> None:
        self.introduce()
        self.name = f"soaker-{self.number}"
        form = f"name={self.name}&password=secret".encode()
        self.ask("POST /account/", (303,), _FORM, form, may_set_cookie=True)
        del self.identity["X-CSRF-Token"]  # signing in renews it
        self.introduce()
        self.expect_flash(f"Welcome, {self.name}.")
        self.raise_price()
        self.upload_picture()

    def raise_price(self) -> None:
        cents = self.ledger.cents.get(self.number, 20_000) + 1
        body = json.dumps({"price": f"{cents / 100:.2f}"}).encode()
        self.ask(f"PATCH /api/products/{self.number}", (200,), _JSON, body)
        self.ledger.cents[self.number] = cents
        self.outcomes["price changes"] += 1

    def upload_picture(self) -> None:
        line = f"POST /manage/{self.number}/picture"
        self.ask(line, (303,), _PARTS, _UPLOAD, may_set_cookie=True)
        self.outcomes["uploads"] += 1
        self.expect_flash("has a new picture")

    def expect_flash(self, message: str) -> None:
        if message not in self.ask("GET /", may_set_cookie=True).text:
            raise Fault(f"/ does not show {self.name} the message {message!r}")

    def leave_mid_upload(self) -> None:
        request = encode(f"POST /manage/{self.number}/picture", self.identity | _PARTS, _UPLOAD)
        self.hang_up(request[:-100_000])
