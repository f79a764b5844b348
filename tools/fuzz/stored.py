"""Targets for what we write and later read back: session cookies and cache entries."""

import json
import sys
import time
from itertools import product
from zlib import crc32

from harness.calls import app_of, call, make_environ, run
from meltemi.cache._engine.entry import decode_entry, encode_entry
from meltemi.cache._pages.keys import variant_values
from meltemi.cache._pages.page import Page
from meltemi.core import HTTPRequest, HTTPResponse
from meltemi.session import Session, SessionError, session_middleware_factory
from meltemi.session._record import NO_CSRF_SECRET, pack
from meltemi.session._seal import seal

_KEY = b"a key that is only for fuzzing"


def _show_session(request: HTTPRequest) -> HTTPResponse:
    session = Session(request)
    session.update(request.environ.get("fuzz.store", {}))
    request.environ["fuzz.seen"] = dict(session)
    return HTTPResponse()


_sessions = app_of(_show_session, session_middleware_factory, SECRET_KEY=_KEY)


def _opened(value: str) -> object:
    environ = make_environ(headers={"Cookie": f"SESSID={value}"})
    assert run(_sessions, environ).code == 200
    return environ["fuzz.seen"]


def _saved(data: object) -> str:
    header = call(_sessions, environ={"fuzz.store": data})["Set-Cookie"] or ""
    return header.partition(";")[0].removeprefix("SESSID=")


_GENUINE = _saved({"user": "ann"})


def session(data: bytes) -> None:
    """A changed cookie is empty, a sealed record of any bytes is harmless, and JSON comes back."""
    at, patch = sum(data[:1]) % len(_GENUINE), data[1:].decode("latin-1")
    for value in (_GENUINE[:at] + patch + _GENUINE[at + len(patch) :], _GENUINE[:at] + patch):
        intact = value.partition(";")[0].strip(" \t") == _GENUINE
        assert _opened(value) == ({"user": "ann"} if intact else {}), value

    now = int(time.time())
    for record in (data, pack(data, now, 600, False, NO_CSRF_SECRET)):
        assert isinstance(_opened(seal((_KEY,), b"record:SESSID", record, now)), dict)

    try:
        document = {"value": json.loads(data)}
    except (ValueError, RecursionError):
        document = {"value": data.decode(errors="surrogateescape")}
    try:
        value = _saved(document)
    except SessionError:  # too large, too deep, or not finite
        return
    assert _opened(value) == document


_CONDITIONS = {
    "If-None-Match": '"v"',
    "Accept-Encoding": "gzip",
    "Range": "bytes=1-",
    "Cookie": "a=1",
}


def entry(data: bytes) -> None:
    """An entry with a right checksum is a miss, or can be served and is written as it was read.

    The first line is the description, and the rest the body.
    """
    description, _, body = data.partition(b"\n")
    layouts = (data, len(description).to_bytes(4) + description + body)
    for version, checked in product((b"\x01", b"\x02"), layouts):
        found = decode_entry(b"MELT" + version + crc32(checked).to_bytes(4) + checked, Page)
        if found is None:
            continue
        written = encode_entry(found)
        again = decode_entry(written, Page)
        assert again is not None
        assert encode_entry(again) == written
        for headers in ({}, _CONDITIONS):
            request = HTTPRequest(make_environ("/?q=1", headers=headers))
            if found.absent is not None:
                found.absent.found_in(request.environ)
            if isinstance(found, Page):
                _serve(found, request)
            else:
                assert isinstance(variant_values(found, request.environ), str)


def _serve(page: Page, request: HTTPRequest) -> None:
    assert sys.getsizeof(page) > len(page.body)
    for version in page.versions:  # a store is asked for these
        assert isinstance(version.key, str)
        assert isinstance(version.namespace, str | None)
    response = page.fresh_response(request, request.environ) or page.response()
    reply = call(lambda environ, start_response: response(start_response))
    assert 100 <= reply.code <= 999
    assert reply.body in page.body
    assert not any({"\r", "\n"} & {*name, *value} for name, value in reply.headers)
