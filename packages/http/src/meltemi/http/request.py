"""Requests, plain and routed."""

from meltemi.core import HTTPRequest
from meltemi.router.request import Args, EmptyForm, Field, FieldStorage, Headers, Request

__all__ = ["Args", "EmptyForm", "Field", "FieldStorage", "HTTPRequest", "Headers", "Request"]
