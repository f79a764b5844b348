"""The `detail`s of a Cache-Status header. docs/reference/cache.md explains each."""

# The request cannot share a page.
NO_PROFILE = "no-profile"
METHOD = "method"
UPLOAD = "upload"
AUTHORIZATION = "authorization"
PERSONAL = "personal"
ADDRESS_CHANGED = "address-changed"
BAD_REQUEST = "bad-request"
FORM_CONSUMED = "form-consumed"

# The response cannot be stored, or not yet.
COOKIE = "cookie"
HEADER = "header"
ALL_HEADERS = "all-headers"
ARGUMENTS = "arguments"
HOOKS = "hooks"
MIXED = "mixed-profiles"
STATUS = "status"
FLUSHED = "flushed"
SET_COOKIE = "set-cookie"
VARY_ALL = "vary-all"
CACHE_CONTROL = "cache-control"
STREAM = "stream"
STREAMING = "streaming"
TOO_LARGE = "too-large"
INCOMPLETE = "incomplete"

# It could have been, and the next one may well be.
RACED = "invalidated-meanwhile"
UNAVAILABLE = "store-unavailable"
PASSING = frozenset((RACED, UNAVAILABLE))

INVALIDATED = "invalidated"
STALE_REVALIDATING = "stale-revalidating"
STALE_ERROR = "stale-error"
