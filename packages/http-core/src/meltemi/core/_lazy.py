"""`lazy`, as type checkers should see it."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from functools import cached_property as lazy
else:
    from ._base.lazy import Lazy as lazy

__all__ = ["lazy"]
