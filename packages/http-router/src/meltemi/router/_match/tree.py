"""Narrowing down, by a path's segments, the patterns that could match it."""

from typing import Any

Candidate = Any  # it has a `pattern`
Ranked = list[tuple[int, Candidate]]


class Branch:
    """A segment that tells some of the patterns apart.

    Children are made on first use, and only for segments that patterns name, so that their number
    does not depend on the requests. That of `None` is for all other segments.
    """

    __slots__ = ("by_literal", "children", "depth")

    def __init__(self, depth: int, by_literal: dict[str | None, Ranked]) -> None:
        self.depth = depth
        self.by_literal = by_literal
        self.children: dict[str | None, Tree] = {}

    def child(self, segment: str | None) -> "Tree":
        ranked = dict((*self.by_literal.get(segment, ()), *self.by_literal.get(None, ())))
        child = self.children[segment] = grow(sorted(ranked.items()), self.depth)
        return child


Tree = Branch | tuple[Candidate, ...]
"""A branch, or the candidates that are left, in order."""


def grow(ranked: Ranked, passed: int) -> Tree:
    """Return the tree of these candidates, from the segment after `passed` on."""
    longest = max((len(item.pattern.literals) for _, item in ranked), default=0)
    for depth in range(passed + 1, longest):
        by_literal: dict[str | None, Ranked] = {}
        for rank, item in ranked:
            literals = item.pattern.literals
            literal = literals[depth] if depth < len(literals) else None
            by_literal.setdefault(literal, []).append((rank, item))
        if len(by_literal) > 1:
            return Branch(depth, by_literal)
    return tuple(item for _, item in ranked)
