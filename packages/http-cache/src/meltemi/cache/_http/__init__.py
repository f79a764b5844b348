"""`HTTPCache`: the engine's front door for any WSGI application, steered by RFC 9111.

cache -> render -> call        what happens to a request
request, policy, stored        what is asked, what may be kept, and what is answered from it
freshness, vary, tracking, fields    the rules, which do no I/O
"""

from .cache import HTTPCache
from .tracking import ANALYTICS_COOKIES, TRACKING_PARAMETERS

__all__ = ["ANALYTICS_COOKIES", "TRACKING_PARAMETERS", "HTTPCache"]
