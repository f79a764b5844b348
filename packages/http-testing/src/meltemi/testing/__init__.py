"""A test client that acts as a browser does, for any WSGI application."""

from ._client.client import WSGIClient
from ._client.environ import DEFAULT_ENVIRON
from ._errors import WSGIClientError
from ._forms.fields import FormFile
from ._forms.form import Form
from ._mixins import BenchmarkMixin, PageMixin

__all__ = [
    "DEFAULT_ENVIRON",
    "BenchmarkMixin",
    "Form",
    "FormFile",
    "PageMixin",
    "WSGIClient",
    "WSGIClientError",
]
