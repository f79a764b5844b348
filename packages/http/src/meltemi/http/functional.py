"""The test client, as tests that were written for wheezy.http expect it."""

from meltemi.testing import DEFAULT_ENVIRON, BenchmarkMixin
from meltemi.testing._compat import Form, FormTarget, HTMLParserAdapter, PageMixin, WSGIClient

__all__ = [
    "DEFAULT_ENVIRON",
    "BenchmarkMixin",
    "Form",
    "FormTarget",
    "HTMLParserAdapter",
    "PageMixin",
    "WSGIClient",
]
