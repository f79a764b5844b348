"""What the other Meltemi packages need of core, and applications do not."""

from ._answers import Answers
from ._chain import in_place
from ._conditional import requested_range
from ._config import LAYOUT, Layout, switch
from ._decorators import is_request
from ._file import send_file
from ._files.labels import Labels
from ._files.version import FileVersion, file_version, fingerprint_of
from ._lazy import lazy
from ._models import is_model
from ._protocols import RequestSession, Route
from ._read.charset import content_types, is_json
from ._read.headers import environ_key
from ._read.urlencoded import read_fields
from ._reads import Reads, current_reads, watch_reads
from ._request import layout_of, matched_route, swap_output, writable
from ._response.chunks import encode_chunk
from ._response.headers import NO_HEAD, Head
from ._response.presets import error_page
from ._response.response import add_missing, append_header, header_fields, new_response
from ._response.stream import streamed
from ._status import PHRASES
from ._urls import quote_url

__all__ = [
    "LAYOUT",
    "NO_HEAD",
    "PHRASES",
    "Answers",
    "FileVersion",
    "Head",
    "Labels",
    "Layout",
    "Reads",
    "RequestSession",
    "Route",
    "add_missing",
    "append_header",
    "content_types",
    "current_reads",
    "encode_chunk",
    "environ_key",
    "error_page",
    "file_version",
    "fingerprint_of",
    "header_fields",
    "in_place",
    "is_json",
    "is_model",
    "is_request",
    "layout_of",
    "lazy",
    "matched_route",
    "new_response",
    "quote_url",
    "read_fields",
    "requested_range",
    "send_file",
    "streamed",
    "swap_output",
    "switch",
    "watch_reads",
    "writable",
]
