"""The cached handlers that went into one response.

A handler may call others, or give way to one. The response may then hold something of each, so
it is shared only as far as every one of their profiles allows, and has the tags of them all.
"""

from meltemi.core import HTTPRequest, HTTPResponse

from .._profile import CacheProfile

_REACH = {"none": 0, "client": 1, "server": 2, "both": 2, "public": 3}


class Parts:
    """What one request's decorated handlers have said so far.

    Attributes:
        open: Whether one is running, so that any other is a part of its response.
    """

    __slots__ = ("dependencies", "open", "profiles")

    def __init__(self) -> None:
        self.profiles: list[CacheProfile] = []
        self.dependencies: list[str] = []
        self.open = False

    def note(self, profile: CacheProfile, response: HTTPResponse) -> None:
        """Take in a handler's response. A profile of its own overrules its decorator's."""
        if response.cache_profile is not None:
            self.profiles.remove(profile)
            self.profiles.append(response.cache_profile)
        self.dependencies += response.cache_dependency

    def allow(self, profile: CacheProfile) -> bool:
        return all(covers(profile, other) for other in self.profiles)


def parts_of(request: HTTPRequest) -> Parts:
    parts: Parts | None = getattr(request, "_cache_parts", None)
    if parts is None:
        parts = request._cache_parts = Parts()  # type: ignore[attr-defined]
    return parts


def covers(outer: CacheProfile, inner: CacheProfile) -> bool:
    """Whether all requests that share a page under `outer` would share one under `inner` too."""
    if outer is inner or not inner.enabled:
        return True
    if _REACH[outer.location] > _REACH[inner.location]:
        return False
    ours, theirs = outer.request_vary, inner.request_vary
    if ours is None or theirs is None:
        return True
    return (
        ("*" in ours.query or {*theirs.query} <= {*ours.query})
        and {*theirs.form} <= {*ours.form}
        and {*theirs.cookies} <= {*ours.cookies}
        and {*theirs.environ} <= {*ours.environ}
        and {*map(str.lower, inner.http_vary)} <= {*map(str.lower, outer.http_vary)}
    )
