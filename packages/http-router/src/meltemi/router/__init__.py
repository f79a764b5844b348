"""Decorator routes, error handlers, hooks, static files, a debug page and profiling."""

from . import request, state
from ._application import Application, Router
from ._match.route import Route
from ._signals import SERVER_RETURN, raise_redirect, redirect
from .request import Args, EmptyForm, Field, FieldStorage, Headers, Request

__all__ = [
    "SERVER_RETURN",
    "Application",
    "Args",
    "EmptyForm",
    "Field",
    "FieldStorage",
    "Headers",
    "Request",
    "Route",
    "Router",
    "raise_redirect",
    "redirect",
    "request",
    "state",
]
