"""The targets by name, each with the inputs from which a search starts."""

from collections.abc import Callable
from typing import NamedTuple

from . import headers, routes, scanners, stored


class Target(NamedTuple):
    check: Callable[[bytes], None]
    seeds: tuple[bytes, ...]


TARGETS = {
    "query": Target(
        headers.query, (b"a=1&b=x+y&a=%C3%AA,2&&c", b"k%3D=%26%2c,%zz\\x41%&\xc3%AA=%5Cn%3d")
    ),
    "cookie": Target(headers.cookie, (b"a=1; b = 2;junk; a=3", b'q="\\303\\251\\"x\\\\"; \xc3=')),
    "scanners": Target(
        scanners.twins,
        (b"a=1&b=x+y&a=%C3%AA&c=", b"k%3D=%26%00&&=%e2%82&%zz\\x41=%4", b'a=1; b=2=3; a=;c="d"'),
    ),
    "range": Target(
        headers.byte_range, (b"\x08bytes=2-4", b"\x08bytes=-50", b"\0Bytes = 9 -,", b"abytes=0-,3-")
    ),
    "accept": Target(
        headers.accept,
        (
            b'text/html;level="1,2";q=0.5, text/*;q=0, */*;q=1e-1',
            b"en-GB,el;q=.8,x-gzip;q=nan,br, identity;q=0,*",
        ),
    ),
    "forwarded": Target(
        headers.forwarded,
        (
            b'for="[2001:db8::1]:80";proto=https;host=a.test:443, For=192.0.2.1;by=_x',
            b"fe80::1%eth0\nhttps\n[::1]:8\n8443\n/a%20b/",
        ),
    ),
    "session": Target(
        stored.session,
        (b'{"user":"\\u00e9","n":[1,2.5,null,100000000000000000000]}', b' {"a":{}}', b"\x05AQ=="),
    ),
    "entry": Target(
        stored.entry,
        (
            b'{"status":200,"headers":[["ETag","\\"v\\""],["Last-Modified","x"]],"created":1.5,'
            b'"expires":9e9,"guards":[[null,"k","t"],["n","k",3]],"dated":true}\nbody',
            b'{"status":"200 OK","headers":[["ETag","\\"v\\""]],"created":1.5,"expires":9e9,'
            b'"tags":["t"],"versions":[],"dated":true,"absent":[["a"],[]],"stale":[1,2]}\nbody',
            b'{"status":404,"headers":[],"created":1e308,"expires":-1,"guards":[],"dated":0}',
            b'{"status":200,"headers":[],"created":1e427,"expires":0,"guards":[],"dated":0}',
            b'{"vary":["HTTP_ACCEPT_ENCODING"],"offers":[["br","gzip"]],"guards":[[null,"k","t"]]}',
        ),
    ),
    "routes": Target(
        routes.routes,
        (
            b"/a/<n:int>\n/a/<w>\n/<p:path>/c\n/a/7\n/a/-7\n/a/b/c",
            b"/<x:re:(?i)^(a|b)+$>/<h:hex>\n/<f:float>.<e:word>\n/Ab/f0\n/1.5.x",
            b"/<a:re:(?P<q>[^>/])(?P=q)>/z\n/<u:uuid>\n/xx/z",
        ),
    ),
}
