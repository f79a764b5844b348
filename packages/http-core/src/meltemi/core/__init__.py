"""Lean WSGI requests, responses and middleware."""

from ._application import WSGIApplication
from ._base import COMPILED as COMPILED
from ._base.chunks import Stream
from ._base.fields import Fields
from ._base.parsers import parse_cookie, parse_urlencoded
from ._chain import Handler, Middleware, MiddlewareFactory, transform_chain, wrap_middleware
from ._compat import parse_multipart, parse_qs
from ._conditional import conditional_response, conditional_status
from ._config import bootstrap_http_defaults
from ._dates import format_http_date, parse_http_date
from ._decorators import accept_method, find_request, secure
from ._errors import HTTPError, LimitError, ParseError, Respond
from ._file import file_response
from ._headers import HTTP_HEADER_CACHE_CONTROL_DEFAULT, split_header
from ._json import encode_json
from ._middleware.adapter import (
    WSGIAdapterMiddleware,
    wsgi_adapter_middleware_factory,
    wsgi_response,
)
from ._middleware.cors import cors
from ._middleware.hosts import allowed_hosts
from ._middleware.proxy import trusted_proxies
from ._protocols import CachePolicy, PersonalSource, Store
from ._read.headers import RequestHeaders
from ._read.negotiation import choose_encoding
from ._read.upload import Upload
from ._request import HTTPRequest, Transform
from ._response.cookie import HTTPCookie
from ._response.presets import (
    ajax_redirect,
    bad_request,
    error400,
    error401,
    error402,
    error403,
    error404,
    error405,
    error500,
    error_response,
    forbidden,
    found,
    http_error,
    internal_error,
    json_response,
    method_not_allowed,
    not_found,
    permanent_redirect,
    redirect,
    see_other,
    temporary_redirect,
    unauthorized,
)
from ._response.response import HTTPResponse
from ._response.snapshot import Snapshot
from ._response.stream import StreamingResponse
from ._status import HTTP_STATUS
from ._transform import transform_handler

__all__ = [
    "HTTP_HEADER_CACHE_CONTROL_DEFAULT",
    "HTTP_STATUS",
    "CachePolicy",
    "Fields",
    "HTTPCookie",
    "HTTPError",
    "HTTPRequest",
    "HTTPResponse",
    "Handler",
    "LimitError",
    "Middleware",
    "MiddlewareFactory",
    "ParseError",
    "PersonalSource",
    "RequestHeaders",
    "Respond",
    "Snapshot",
    "Store",
    "Stream",
    "StreamingResponse",
    "Transform",
    "Upload",
    "WSGIAdapterMiddleware",
    "WSGIApplication",
    "accept_method",
    "ajax_redirect",
    "allowed_hosts",
    "bad_request",
    "bootstrap_http_defaults",
    "choose_encoding",
    "conditional_response",
    "conditional_status",
    "cors",
    "encode_json",
    "error400",
    "error401",
    "error402",
    "error403",
    "error404",
    "error405",
    "error500",
    "error_response",
    "file_response",
    "find_request",
    "forbidden",
    "format_http_date",
    "found",
    "http_error",
    "internal_error",
    "json_response",
    "method_not_allowed",
    "not_found",
    "parse_cookie",
    "parse_http_date",
    "parse_multipart",
    "parse_qs",
    "parse_urlencoded",
    "permanent_redirect",
    "redirect",
    "secure",
    "see_other",
    "split_header",
    "temporary_redirect",
    "transform_chain",
    "transform_handler",
    "trusted_proxies",
    "unauthorized",
    "wrap_middleware",
    "wsgi_adapter_middleware_factory",
    "wsgi_response",
]
