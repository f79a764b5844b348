"""The format of entries in a remote store."""

import pickle
import struct
import zlib

import pytest

from meltemi.cache import BoundedMemoryCache
from meltemi.cache._engine.entry import Entry, decode_entry, encode_entry
from meltemi.cache._engine.variants import Absent, Variants
from meltemi.cache._storage import Version

# Version 1, as running servers hold it. These bytes must always open: never write them anew.
PAGE = (
    b'MELT\x01\xcf\xc8\x170\x00\x00\x00\xfe{"status":200,"headers":[["Content-Type","text/'
    b'plain"],["ETag","\\"v1\\""],["Cache-Control","private"],["Cont'
    b'ent-Length","7"]],"created":1700000000.5,"expires":170000006'
    b'0.5,"guards":[[null,"meltemi:key:ab","meltemi:cd:0"],["shop"'
    b',"goods:",3]],"dated":true}cr\xc3\xaape\x00'
)
VARIANTS = b'MELT\x01\xb4\x0b\xabw\x00\x00\x001{"vary":["HTTP_ACCEPT"],"offers":[["br","gzip"]]}'
SIGNPOST = (
    b"MELT\x01\x12d`\xac\x00\x00\x00P"
    b'{"vary":["HTTP_ACCEPT"],"offers":[["br","gzip"]],"guards":[["shop","goods:",3]]}'
)


def sealed(description):
    checked = struct.pack(">I", len(description)) + description
    return b"MELT\x01" + struct.pack(">I", zlib.crc32(checked)) + checked


def test_a_page_of_version_1_opens():
    page = decode_entry(PAGE)
    assert (page.status, page.body) == ("200 OK", "crêpe\0".encode())
    assert dict(page.headers) == {
        "Content-Type": "text/plain",
        "ETag": '"v1"',
        "Cache-Control": "private",
        "Content-Length": "7",
    }
    assert (page.created, page.expires, page.dated) == (1700000000.5, 1700000060.5, True)
    assert page.versions == [(None, "meltemi:key:ab", "meltemi:cd:0"), ("shop", "goods:", 3)]


@pytest.mark.parametrize(("data", "likely"), [(VARIANTS, []), (SIGNPOST, [("shop", "goods:", 3)])])
def test_variants_of_version_1_open(data, likely):
    variants = decode_entry(data)
    assert variants.names == (("HTTP_ACCEPT",), (("br", "gzip"),), ())
    assert variants.likely == likely


@pytest.mark.parametrize(
    "entry",
    [
        Entry(
            "799 Caf\xe9",
            [("A", "1"), ("A", "2")],
            b"\0\xff",
            1.5,
            2.5,
            tags=["é"],
            versions=[Version("shop", "k", 3)],
            dated=False,
            absent=Absent(("user",), ("HTTP_X_ORG",)),
            stale_while_revalidate=3,
            stale_if_error=4,
        ),
        Variants(["HTTP_A"], [("br",)], ["q"], Absent(("user",)), [Version(None, "k", "v")]),
    ],
)
def test_version_2_is_written_and_comes_back_whole(entry):
    assert encode_entry(entry).startswith(b"MELT\x02")
    assert vars(decode_entry(encode_entry(entry))) == vars(entry)


def test_any_cut_or_changed_byte_is_a_miss():
    for at in range(len(PAGE)):
        assert decode_entry(PAGE[:at]) is None
        assert decode_entry(PAGE[:at] + bytes([PAGE[at] ^ 1]) + PAGE[at + 1 :]) is None


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        (b"1700000000.5", b"1e427"),
        (b"1700000000.5", b"NaN"),
        (b"1700000060.5", b"NaN"),
        (b'"goods:"', b"null"),
        (b'"shop"', b"[]"),
        (b",3]", b",{}]"),
        (b'"guards"', b'"other"'),
    ],
)
def test_a_value_of_the_wrong_kind_is_a_miss_even_with_a_right_checksum(right, wrong):
    description = PAGE[PAGE.index(b"{") : PAGE.index(b"}") + 1]
    assert decode_entry(sealed(description)) is not None
    assert decode_entry(sealed(description.replace(right, wrong))) is None


class Remote(BoundedMemoryCache):
    """Gets entries as bytes, as every store does that the cache does not know to be local."""


@pytest.mark.parametrize(
    "junk",
    [
        b"",
        PAGE.replace(b"MELT\x01", b"MELT\x02"),
        PAGE.replace(b"MELT\x01", b"MELT\x03"),
        pickle.dumps({"status": 200}),
        sealed(b"[]"),
        sealed(b"7"),
        sealed(b'{"status": 200}'),
        "text",
        7,
    ],
)
def test_a_store_full_of_junk_gives_misses_and_heals(make_site, junk):
    site = make_site(Remote(), CACHE_WAIT_SECONDS=0)
    site.depends_on = ["k"]
    assert site.twice() == ["1", "1"]
    site.store.set_multi(dict.fromkeys(site.store._items, junk))
    assert site.twice() == ["2", "2"]
