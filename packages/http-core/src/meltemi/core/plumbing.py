"""What the other Meltemi packages need of core, and applications do not."""

from ._accelerator import accelerate
from ._answers import Answers
from ._base.chunks import encode_chunk
from ._base.head import NO_HEAD, Head
from ._base.parsers import read_fields
from ._base.request import BaseRequest, writable
from ._base.response import (
    BaseResponse,
    add_missing,
    add_new_header,
    append_header,
    header_fields,
    judge_headers,
)
from ._base.slots import reserve
from ._base.state import CallSignature
from ._base.types import Bytes, Flag, Number, Text
from ._chain import head_step, in_place
from ._charset import content_types, is_json
from ._conditional import requested_range
from ._config import LAYOUT, Layout, switch
from ._decorators import is_request
from ._file import send_file
from ._files.labels import Labels
from ._files.version import FileVersion, file_version, fingerprint_of
from ._lazy import lazy
from ._models import is_model
from ._protocols import RequestSession, Route
from ._read.headers import environ_key
from ._reads import Reads, current_reads, watch_reads
from ._request import ALWAYS_SET, fallback_route, is_answered, layout_of, matched_route, swap_output
from ._response.presets import error_page
from ._response.response import new_response
from ._response.stream import streamed
from ._status import PHRASES
from ._urls import quote_url

__all__ = [
    "ALWAYS_SET",
    "LAYOUT",
    "NO_HEAD",
    "PHRASES",
    "Answers",
    "BaseRequest",
    "BaseResponse",
    "Bytes",
    "CallSignature",
    "FileVersion",
    "Flag",
    "Head",
    "Labels",
    "Layout",
    "Number",
    "Reads",
    "RequestSession",
    "Route",
    "Text",
    "accelerate",
    "add_missing",
    "add_new_header",
    "append_header",
    "content_types",
    "current_reads",
    "encode_chunk",
    "environ_key",
    "error_page",
    "fallback_route",
    "file_version",
    "fingerprint_of",
    "head_step",
    "header_fields",
    "in_place",
    "is_answered",
    "is_json",
    "is_model",
    "is_request",
    "judge_headers",
    "layout_of",
    "lazy",
    "matched_route",
    "new_response",
    "quote_url",
    "read_fields",
    "requested_range",
    "reserve",
    "send_file",
    "streamed",
    "swap_output",
    "switch",
    "watch_reads",
    "writable",
]
