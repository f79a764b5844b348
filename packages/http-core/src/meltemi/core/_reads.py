"""Noting what is read of a request, so that the cache knows which requests may share a page.

A watched request gets a subclass whose accessors take notes, so no other request pays for them.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from ._read.headers import environ_key
from ._request import HTTPRequest

_BY_NAME = (
    "__contains__", "__delitem__", "__getitem__", "get", "get_all", "getfirst", "getlist",
    "getvalue", "pop", "setdefault",
)  # fmt: skip
_WHOLE = (
    "__bytes__", "__eq__", "__iter__", "__len__", "__ne__", "__or__", "__reduce_ex__", "__repr__",
    "__reversed__", "__ror__", "__str__", "copy", "items", "keys", "popitem", "values",
)  # fmt: skip


class Reads:
    """What has been read through a request's accessors. A name counts whether it was sent or not.

    Attributes:
        query: The names of query parameters.
        whole_query: Whether the query was read other than by name, as through the URL.
        cookies: The names of cookies.
        headers: The environ keys of headers. `HTTP_COOKIE` stands for all cookies.
        all_headers: Whether the headers were read other than by name.
        body: Whether anything of the body was read, be it only its length or uploads.
        fields: The names of form fields.
        whole_body: Whether the body was read other than by a field's name.
    """

    def __init__(self) -> None:
        self.query: set[str] = set()
        self.cookies: set[str] = set()
        self.headers: set[str] = set()
        self.fields: set[str] = set()
        self.whole_query = self.all_headers = self.body = self.whole_body = False
        self._unused: set[_Note] = set()  # of dictionaries that were taken, and not yet asked

    def note_taken(self, note: "_Note") -> None:
        """Note that a dictionary was handed out. C code, such as orjson, reads one unseen."""
        if note in self._unused:
            note(self, None)
        self._unused.add(note)

    def settle(self) -> None:
        """Count as wholly read the dictionaries that were taken and never asked for a name."""
        for note in [*self._unused]:
            note(self, None)

    def note_query(self, name: str | None) -> None:
        """Note a parameter, or with `None` all of them."""
        self._unused.discard(Reads.note_query)
        if name is None:
            self.whole_query = True
        else:
            self.query.update((name, "_charset_"))  # which says how every other one is decoded

    def note_cookie(self, name: str | None) -> None:
        """Note a cookie, or with `None` all of them."""
        self._unused.discard(Reads.note_cookie)
        if name is None:
            self.headers.add("HTTP_COOKIE")
        else:
            self.cookies.add(name)

    def note_header(self, name: str | None) -> None:
        """Note a header, or with `None` all of them."""
        if name is None:
            self.all_headers = True
        else:
            self.headers.add(environ_key(name))

    def note_field(self, name: str | None = None) -> None:
        """Note a form field, or with `None` the whole body."""
        self._unused.discard(Reads.note_field)
        self.body = True
        if name is None:
            self.whole_body = True
        else:
            self.fields.add(name)

    def note_body(self) -> None:
        """Note that something of the body was read."""
        self.body = True


_Note = Callable[[Reads, str | None], None]
_MAPPINGS: dict[str, _Note] = {
    "query": Reads.note_query,
    "args": Reads.note_query,
    "form": Reads.note_field,
    "cookies": Reads.note_cookie,
    "headers": Reads.note_header,
    "headers_in": Reads.note_header,
}
_VALUES: dict[str, Callable[[Reads], None]] = {
    "url": lambda reads: reads.note_query(None),
    "urlparts": lambda reads: reads.note_query(None),
    "ajax": lambda reads: reads.note_header("X-Requested-With"),
    **dict.fromkeys(("body", "stream", "json", "json_as"), Reads.note_field),
    **dict.fromkeys(("files", "content_length"), Reads.note_body),
    **dict.fromkeys(
        ("content_type", "media_type"), lambda reads: reads.note_header("Content-Type")
    ),
}


def watch_reads(request: HTTPRequest) -> Reads:
    """Start noting what is read of a request, unless that has begun; return the notes so far."""
    known = vars(request)
    if "_reads" not in known:
        # A dictionary of its own, so that the notes take none of the room that `reserve` has left.
        known = request.__dict__ = {**known, "_reads": Reads()}
        request.__class__ = _watching(type(request))  # type: ignore[arg-type]
    reads: Reads = known["_reads"]
    reads.settle()
    return reads


def current_reads(request: HTTPRequest) -> Reads | None:
    """Return the notes, if the request is being watched."""
    return getattr(request, "_reads", None)


@cache
def _watching(kind: type) -> type:
    names = (name for name in (*_MAPPINGS, *_VALUES) if hasattr(kind, name))
    return _subclass(kind, {"__slots__": (), **{name: _accessor(kind, name) for name in names}})


def _accessor(kind: type, name: str) -> property:
    original = getattr(kind, name)
    is_property = isinstance(original, property)

    def get(request: Any) -> Any:
        known = vars(request)
        if name in _VALUES:
            _VALUES[name](request._reads)
        if is_property or name not in known:
            value = original.__get__(request, kind) if hasattr(original, "__get__") else original
        else:
            value = known[name]
        if name in _MAPPINGS and not hasattr(type(value), "_note"):
            kept = known.get(f"_{name}_view")  # so that a change to it lasts
            if kept is None or kept[0] is not value:
                note = partial(_MAPPINGS[name], request._reads)
                kept = known[f"_{name}_view"] = value, _view(value, note)
            value = kept[1]
        if name in _MAPPINGS and isinstance(value, dict):
            request._reads.note_taken(_MAPPINGS[name])
        return value

    def assign(request: Any, value: object) -> None:
        vars(request)[name] = value

    def delete(request: Any) -> None:
        if vars(request).pop(name, assign) is assign:
            raise AttributeError(name)

    return (
        property(get, original.fset, original.fdel)
        if is_property
        else property(get, assign, delete)
    )


def _view(mapping: Any, note: Callable[[str | None], None]) -> Any:
    """Return a twin of a mapping that tells `note` which names it is asked for."""
    kind: Any = type(mapping)
    if not (isinstance(mapping, dict) or hasattr(mapping, "_environ")):  # a user's own object
        note(None)
        return mapping
    view = kind.__new__(_noting(kind))
    view._note = note
    if isinstance(mapping, dict):
        dict.update(view, mapping)
    else:
        view._environ = mapping._environ
    return view


@cache
def _noting(kind: type) -> type:
    def by_name(method: Any) -> Any:
        def noted(self: Any, *args: Any, **kwargs: Any) -> Any:
            name = args[0] if args else kwargs.get("name")
            self._note(name if isinstance(name, str) else None)
            return method(self, *args, **kwargs)

        return noted

    def whole(method: Any) -> Any:
        def noted(self: Any, *args: Any) -> Any:
            self._note(None)
            return method(self, *args)

        return noted

    members = {n: by_name(getattr(kind, n)) for n in _BY_NAME if hasattr(kind, n)}
    members |= {n: whole(getattr(kind, n)) for n in _WHOLE if n in dir(kind)}
    return _subclass(kind, {**members, "_note": None})


def _subclass(kind: type, members: dict[str, Any]) -> type:
    names = {"__module__": kind.__module__, "__qualname__": kind.__qualname__}
    return type(kind)(kind.__name__, (kind,), {**members, **names})
