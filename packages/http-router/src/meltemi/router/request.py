"""The routed request, and the classes of its parts."""

from ._forms import Args, EmptyForm, Field, FieldStorage
from ._headers import Headers
from ._request import Request

__all__ = ["Args", "EmptyForm", "Field", "FieldStorage", "Headers", "Request"]
