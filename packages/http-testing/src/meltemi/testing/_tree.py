"""HTML's tree construction, as far as it decides what a form submits and a link says."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple, Protocol

from ._tokens import tokenize


def _tags(names: str) -> frozenset[str]:
    return frozenset(names.split())


VOID = _tags("area base br col embed hr img input keygen link meta param source track wbr")
_IMPLIED = _tags("html head body")
_CELLS = _tags("td th caption")
_SECTIONS = _tags("tbody thead tfoot")
_TABLE_PARTS = _CELLS | _SECTIONS | {"tr"}
_BLOCKS = _tags(
    "address article aside blockquote center dd details dialog dir div dl dt fieldset figcaption "
    "figure footer form h1 h2 h3 h4 h5 h6 header hgroup li main menu nav ol p pre search section "
    "summary table ul"
)
# An end tag reaches no element beyond the nearest open one of these...
_SCOPE = _CELLS | {"table", "template", "object", "select"}
# ...or these, if it is an inline element's, or these, if it belongs to a table.
_SPECIAL = _SCOPE | _BLOCKS | _TABLE_PARTS | {"button"}
_TABLE_SCOPE = _tags("table template")

# A start tag ends these open elements, if it finds one before it meets one of those.
_ENDED_BY: dict[str, tuple[Collection[str], Collection[str]]] = {
    "a": (["a"], _SCOPE),
    "button": (["button"], _SCOPE),
    "input": (["select"], _SCOPE),
    "option": (["option"], _SPECIAL),
    "optgroup": (["optgroup", "option"], _SPECIAL),
    "li": (["li"], _SPECIAL - {"address", "div", "p"}),
    "tr": (_CELLS | {"tr"}, _TABLE_SCOPE),
    **dict.fromkeys(["dd", "dt"], (["dd", "dt"], _SPECIAL - {"address", "div", "p"})),
    **dict.fromkeys(["td", "th"], (_CELLS, _TABLE_SCOPE)),
    **dict.fromkeys(_SECTIONS, (_TABLE_PARTS, _TABLE_SCOPE)),
}


class Element(Protocol):
    """The part of lxml's element interface that the readers of a page use."""

    @property
    def tag(self) -> str: ...
    @property
    def text(self) -> str | None: ...
    def __len__(self) -> int: ...
    def get(self, name: str, /) -> str | None: ...
    def items(self) -> Iterable[tuple[str, str]]: ...
    def getparent(self) -> "Element | None": ...
    def iter(self, *tags: str) -> Iterator["Element"]: ...
    def itertext(self) -> Iterator[str]: ...


class Tree(NamedTuple):
    root: Element
    # The form of each control, which in misnested markup may be no ancestor of it.
    # None if every control is simply in the last form before it.
    owners: dict[Element, Element] | None


class _Node:
    __slots__ = ("attrs", "children", "parent", "tag")

    def __init__(self, tag: str, attrs: dict[str, str], parent: "_Node | None") -> None:
        self.tag, self.attrs, self.parent = tag, attrs, parent
        self.children: list[_Node | str] = []

    @property
    def text(self) -> str | None:
        return "".join(self.itertext())

    def __len__(self) -> int:
        return sum(isinstance(child, _Node) for child in self.children)

    def __bool__(self) -> bool:
        return True

    def get(self, name: str, /) -> str | None:
        return self.attrs.get(name)

    def items(self) -> Iterable[tuple[str, str]]:
        return self.attrs.items()

    def getparent(self) -> "_Node | None":
        return self.parent

    def iter(self, *tags: str) -> Iterator["_Node"]:
        return (node for node in self._walk() if isinstance(node, _Node) and node.tag in tags)

    def itertext(self) -> Iterator[str]:
        return (node for node in self._walk() if isinstance(node, str))

    def _walk(self) -> Iterator["_Node | str"]:
        pending: list[_Node | str] = [self]
        while pending:
            yield (node := pending.pop())
            if isinstance(node, _Node) and node.tag != "template":  # whose content is inert
                pending += reversed(node.children)


def parse(html: str) -> Tree:
    """Return the tree of `html`, however broken that is."""
    builder = _Builder()
    for kind, data, attrs in tokenize(html):
        if kind == "text":
            builder.open[-1].children.append(data)
        elif data in _IMPLIED:
            for name, value in attrs.items():
                builder.open[0].attrs.setdefault(name, value)
        elif kind == "start":
            builder.start(data, attrs)
        else:
            builder.end(data)
    return Tree(builder.open[0], builder.owners)


class _Builder:
    def __init__(self) -> None:
        self.open = [_Node("html", {}, None)]
        self.form: _Node | None = None
        self.owners: dict[Element, Element] = {}

    def start(self, tag: str, attrs: dict[str, str]) -> None:
        opens_form = tag == "form" and not self._find(["template"], ())
        if opens_form and self.form:
            return  # forms do not nest
        if tag in _TABLE_PARTS and not self._find(_TABLE_SCOPE, ()):
            return
        if tag == "select" and self._close(["select"], _SCOPE):
            return
        if tag in _ENDED_BY:
            while self._close(*_ENDED_BY[tag]):
                pass
        if tag in _BLOCKS:
            self._close(["p"], _SCOPE | {"button"})

        parent = self.open[-1]
        node = _Node(tag, attrs, parent)
        parent.children.append(node)
        if opens_form:
            self.form = node
            if parent.tag in ("table", "tr") or parent.tag in _SECTIONS:
                return  # it cannot contain rows, but it owns their controls
        elif owner := self.form or (parent if parent.tag == "form" else self.owners.get(parent)):
            self.owners[node] = owner
        if tag not in VOID:
            self.open.append(node)

    def end(self, tag: str) -> None:
        if tag == "form" and not self._find(["template"], ()):
            # Only the form ends: elements that are open inside it stay open, and inside it.
            depth = self._find(["form"], _SCOPE)
            if self.open[depth] is self.form:
                while self.open[-1].tag in ("p", "li", "dd", "dt", "option", "optgroup"):
                    self.open.pop()
                del self.open[depth]
            self.form = None
        elif tag == "template":
            self._close([tag], ())
        elif tag == "table" or tag in _TABLE_PARTS:
            self._close([tag], _TABLE_SCOPE)
        else:
            self._close([tag], _SCOPE if tag in _SPECIAL or tag == "a" else _SPECIAL)

    def _find(self, tags: Collection[str], limits: Collection[str]) -> int:
        """Return the depth of the innermost open element among `tags`, or 0."""
        for depth in range(len(self.open) - 1, 0, -1):
            tag = self.open[depth].tag
            if tag in tags:
                return depth
            if tag in limits:
                break
        return 0

    def _close(self, tags: Collection[str], limits: Collection[str]) -> bool:
        if depth := self._find(tags, limits):
            del self.open[depth:]
        return bool(depth)
