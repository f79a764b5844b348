"""Targets for the query and the request headers, each held against a slow, plain reference."""

import json
import re
from collections.abc import Callable, Sequence
from io import BytesIO
from ipaddress import ip_address
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from harness.calls import app_of, call, make_environ
from meltemi.core import HTTPCookie, HTTPRequest, file_response, json_response, trusted_proxies


def _request(options: dict[str, Any] | None = None, charset: str = "UTF-8", **environ: str) -> Any:
    return HTTPRequest(make_environ(environ=environ), charset, options)


def query(data: bytes) -> None:
    """The fields are those that `parse_qsl` finds, with and without comma lists."""
    text = data.decode("latin-1")
    pairs = [pair.partition("=") for pair in text.split("&") if pair]
    spread = "&".join(f"{name}={value}" for name, _, rest in pairs for value in rest.split(","))
    for charset in ("UTF-8", "cp1251"):
        for lists, plain in ((False, text), (True, spread)):
            expected: dict[str, list[str]] = {}
            for pair in parse_qsl(plain, keep_blank_values=True, encoding="latin-1"):
                name, value = (part.encode("latin-1").decode(charset, "replace") for part in pair)
                expected.setdefault(name, []).append(value)
            found = _request({"QUERY_COMMA_LISTS": lists}, charset, QUERY_STRING=text).query
            assert found == expected, (found, expected)


def cookie(data: bytes) -> None:
    """A regex scan finds the same cookies, and one that we set comes back after any header."""
    text = data.decode("latin-1")
    found = _request(HTTP_COOKIE=text).cookies
    expected: dict[str, bytes] = {}
    for name, value in re.findall(rb"(?:^|;)([^;=]*)=([^;]*)", data):
        if name.strip(b" \t"):
            expected.setdefault(name.strip(b" \t").decode(errors="replace"), value.strip(b" \t"))
    assert list(found) == list(expected), (found, expected)
    for name, value in expected.items():
        assert value.startswith(b'"') or found[name] == value.decode(errors="replace")
    if "ours" not in found:
        value = data.decode(errors="replace")
        pair = HTTPCookie("ours", value).http_set_cookie()[1].partition(";")[0]
        assert _request(HTTP_COOKIE=f"{text}; {pair}").cookies == {**found, "ours": value}


_FILE = bytes(range(255))
_files = app_of(lambda request: file_response(request, BytesIO(_FILE[: int(request.path[1:])])))


def byte_range(data: bytes) -> None:
    """The first byte is the file's size. The reply has the very bytes that RFC 9110 selects."""
    content, header = _FILE[: sum(data[:1])], data[1:].decode("latin-1")
    reply = call(_files, f"/{len(content)}", headers={"Range": header})
    wanted = _selected(header, content)
    expected: tuple[int, bytes, str | None]
    if wanted is None:
        expected = 200, content, None
    elif wanted:
        expected = 206, wanted, f"bytes {wanted[0]}-{wanted[-1]}/{len(content)}"
    else:
        expected = 416, b"", f"bytes */{len(content)}"
    assert (reply.code, reply.body, reply["Content-Range"]) == expected, (reply, expected)
    assert reply["Content-Length"] == str(len(reply.body))


def _selected(header: str, content: bytes) -> bytes | None:
    unit, _, span = header.strip(" \t,").partition("=")
    first, dash, last = (part.strip(" ") for part in span.partition("-"))
    digits = first + last
    valid = unit.rstrip(" ").lower() == "bytes" and dash and digits.isascii() and digits.isdigit()
    if not valid or max(len(first), len(last)) > 30:
        return None
    if not first:
        return (content[-int(last) :] if int(last) else b"") if content else None
    if last and int(last) < int(first):
        return None
    return content[int(first) : int(last) + 1 if last else None]


# For each header: its method, and for each offer the ranges that name it, closest first.
_NEGOTIATED: dict[str, tuple[Callable[..., str | None], dict[str, Sequence[str]]]] = {
    "HTTP_ACCEPT": (
        HTTPRequest.best_type,
        {kind: (kind, kind[:4] + "/*", "*/*") for kind in ("text/html", "text/csv", "font/ttf")},
    ),
    "HTTP_ACCEPT_LANGUAGE": (
        HTTPRequest.best_language,
        {"en-gb": ("en-gb", "en", "*"), "el": ("el", "*")},
    ),
    "HTTP_ACCEPT_ENCODING": (
        HTTPRequest.best_encoding,
        {coding: (coding, "*") for coding in ("br", "gzip", "identity")},
    ),
}


def accept(data: bytes) -> None:
    """Any header gives a consistent choice, and a valid one built from the bytes the right one."""
    for key, (best, offers) in _NEGOTIATED.items():
        request = _request(None, "UTF-8", **{key: data.decode("latin-1")})
        acceptable = [offer for offer in offers if best(request, [offer])]
        choice = best(request, offers)
        assert choice in acceptable if acceptable else choice is None

        ranges = sorted({name for names in offers.values() for name in names})
        qualities = {ranges[byte % len(ranges)]: byte // 52 / 4 for byte in data[:6] or b"\0"}
        header = ", ".join(f"{name};q={quality}" for name, quality in qualities.items())
        scores = {
            offer: next((qualities[name] for name in names if name in qualities), 0)
            for offer, names in offers.items()
        }
        winner = max(scores, key=scores.__getitem__)
        expected = winner if scores[winner] and winner != "identity" else None
        assert best(_request(None, "UTF-8", **{key: header}), offers) == expected, header


def _origin(request: HTTPRequest) -> Any:
    return json_response([request.remote_addr, request.url])


_X_FORWARDED = [f"X-Forwarded-{fact}" for fact in ("For", "Proto", "Host", "Port", "Prefix")]
_behind_standard = app_of(_origin, trusted_proxies(headers=["Forwarded"]))
_behind_usual = app_of(_origin, trusted_proxies(headers=_X_FORWARDED))


def forwarded(data: bytes) -> None:
    """What a client puts before the proxy's words counts for nothing; any value gives a URL."""
    text = data.decode("latin-1")
    facts = "192.0.2.7", "https", "shop.test", "444", "/store"
    appended = {name: f"{text}, {fact}" for name, fact in zip(_X_FORWARDED, facts, strict=True)}
    quoted = re.sub(r'["\\]', r"\\\g<0>", text)
    appended["Forwarded"] = f'{text}, for=192.0.2.7;proto=https;x="{quoted}";host="shop.test:444"'
    alone = {"Forwarded": text, **dict(zip(_X_FORWARDED, text.split("\n"), strict=False))}
    for app, path in ((_behind_standard, "/"), (_behind_usual, "/store/")):
        assert call(app, headers=appended).text == f'["192.0.2.7","https://shop.test:444{path}"]'
        address, url = json.loads(call(app, headers=alone).body)
        known = ip_address(address)
        mapped = known.packed.startswith(bytes(10))  # ends in IPv4's notation
        assert str(known) == address or mapped
        parts = urlsplit(url)
        assert parts.scheme in ("http", "https"), url
        assert parts.hostname, url
        assert (parts.username, parts.query, parts.fragment) == (None, "", ""), url
        assert parts.port is None or parts.port < 65536
        assert re.fullmatch("[!-~]+", url), url
