"""The test client."""

from meltemi.testing import DEFAULT_ENVIRON, BenchmarkMixin, Form, PageMixin, WSGIClient
from meltemi.testing._compat import FormTarget, HTMLParserAdapter

__all__ = [
    "DEFAULT_ENVIRON",
    "BenchmarkMixin",
    "Form",
    "FormTarget",
    "HTMLParserAdapter",
    "PageMixin",
    "WSGIClient",
]
