"""Parsers with the signatures that wheezy.http gives them."""

from typing import IO

from ._base.fields import Fields
from ._base.parsers import parse_urlencoded
from ._read.upload import Upload
from ._request import HTTPRequest


def parse_qs(qs: str) -> Fields[str]:
    """Parse a query as `request.query` does, with commas separating values."""
    return parse_urlencoded(qs.encode().decode("latin-1"), comma_lists=True)


def parse_multipart(
    fp: IO[bytes], ctype: str, clength: str | int, encoding: str
) -> tuple[Fields[str], Fields[Upload]]:
    """Read `clength` bytes of a multipart body, and return `(form, files)`. Close the files."""
    environ = {
        "REQUEST_METHOD": "POST",
        "CONTENT_TYPE": ctype,
        "CONTENT_LENGTH": str(clength),
        "wsgi.input": fp,
    }
    request = HTTPRequest(environ, encoding, {"MAX_CONTENT_LENGTH": int(clength)})
    return request.form, request.files
