"""Narrowing down, by a path's segments, the patterns that could match it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .pattern import Pattern


class Candidate(NamedTuple):
    """A pattern, with its place in the order and its routes by method."""

    rank: int
    pattern: Pattern
    routes: dict[str, Any]


Leaf = Callable[[Candidate, int], Any]
"""Takes a candidate, and the first segment that the way to it has not checked."""


class Branch:
    """A segment that some of the patterns spell out.

    Children are made on first use, and only for segments that patterns name, so that their number
    does not depend on the requests. That of `None` is for all other segments.
    """

    __slots__ = ("by_literal", "children", "depth", "leaf")

    def __init__(self, depth: int, by_literal: dict[Any, list[Candidate]], leaf: Leaf) -> None:
        self.depth, self.by_literal, self.leaf = depth, by_literal, leaf
        self.children: dict[str | None, Tree] = {}

    def child(self, segment: str) -> "Tree":
        key = segment if segment in self.by_literal else None
        if key not in self.children:
            left = [each for literal in {key, None} for each in self.by_literal.get(literal, ())]
            self.children[key] = grow(sorted(left), self.depth + 1, self.leaf)
        return self.children[key]


Tree = Branch | tuple[Any, ...]
"""A branch, or the leaves of the candidates that are left, in order."""


def grow(candidates: list[Candidate], start: int, leaf: Leaf) -> Tree:
    """Return the tree of these candidates, from the segment `start` on."""
    longest = max(len(each.pattern.literals) for each in candidates) if candidates[1:] else 0
    for depth in range(start, longest):
        by_literal: dict[str | None, list[Candidate]] = {}
        for each in candidates:
            literals = each.pattern.literals
            by_literal.setdefault(literals[depth] if depth < len(literals) else None, []).append(
                each
            )
        if by_literal.keys() != {None}:
            return Branch(depth, by_literal, leaf)
    return tuple(leaf(each, start) for each in candidates)
