"""The routed request, and the classes of its parts."""

from ._request.forms import Args, EmptyForm, Field, FieldStorage
from ._request.headers import Headers
from ._request.request import Request

__all__ = ["Args", "EmptyForm", "Field", "FieldStorage", "Headers", "Request"]
