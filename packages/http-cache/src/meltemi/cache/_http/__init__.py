"""`HTTPCache`: the engine's front door for any WSGI application, steered by RFC 9111.

- `cache`, `passing`, `render`, `call`, `keeping`: what happens to a request, from `cache` on.
- `site`, `policy`, `request`, `stored`: what is known, what may be kept, and the answers from it.
- `freshness`, `vary`, `tracking`, `fields`: rules and parsers.
"""

from .cache import HTTPCache
from .tracking import ANALYTICS_COOKIES, TRACKING_PARAMETERS

__all__ = ["ANALYTICS_COOKIES", "TRACKING_PARAMETERS", "HTTPCache"]
