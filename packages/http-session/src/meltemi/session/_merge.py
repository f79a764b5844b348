"""One request's changes to a session, applied to what other requests have saved meanwhile.

Throughout, `base` is what this request read, `ours` what it made of that, and `theirs` what the
store holds now. Where both changed the same thing, ours wins, being the later write.
"""

from collections.abc import Container
from typing import Any

from ._flash import FLASHES

_MISSING: Any = object()

Data = dict[str, Any]


def merge(base: Data, ours: Data, theirs: Data, assigned: Container[str]) -> Data:
    """Return `theirs` with our changes.

    The values under the `assigned` keys go in whole: blending two values of `session["user"]`
    could give one user the other's role. The rest were changed in place, and are merged in depth.
    """
    # What both began with `setdefault` counts as having been there, empty.
    begun = {
        key: type(value)()
        for key, value in ours.items()
        if key not in assigned and isinstance(value, dict | list)
        if type(theirs.get(key)) is type(value)
    }
    merged = _merge_dicts(begun | base, ours, theirs, assigned)
    # Flash messages are one queue, though its key comes and goes.
    queues = [data.get(FLASHES, []) for data in (base, ours, theirs)]
    if all(type(queue) is list for queue in queues) and any(queues):
        merged[FLASHES] = _merge_values(*queues)
        if not merged[FLASHES]:
            del merged[FLASHES]
    return merged


def _merge_values(base: Any, ours: Any, theirs: Any) -> Any:
    if _same(ours, base):
        return theirs
    if _same(theirs, base) or type(ours) is not type(base) or not isinstance(ours, dict | list):
        return ours
    if type(theirs) is not type(base):
        return theirs  # they removed what we edited, and an edit must not bring it back
    if isinstance(ours, dict):
        return _merge_dicts(base, ours, theirs)
    return _merge_lists(base, ours, theirs)


def _merge_dicts(base: Data, ours: Data, theirs: Data, assigned: Container[str] = ()) -> Data:
    merged = {}
    for key in theirs | ours:
        before, mine, other = (data.get(key, _MISSING) for data in (base, ours, theirs))
        whole = key in assigned and not _same(mine, before)
        value = mine if whole else _merge_values(before, mine, other)
        if value is not _MISSING:
            merged[key] = value
    return merged


def _merge_lists(base: list[Any], ours: list[Any], theirs: list[Any]) -> list[Any]:
    """Items have no identity, so only changes that can be read in one way are combined."""
    size = len(base)
    if _same(ours[:size], base):
        return theirs + ours[size:]
    if _same(theirs[:size], base):
        return ours + theirs[size:]
    if (removed := _removed(base, ours)) is not None:
        return _without(theirs, removed)
    if (removed := _removed(base, theirs)) is not None:
        return _without(ours, removed)
    if len(ours) == len(theirs) == size:
        rows = list(zip(base, ours, theirs, strict=True))
        if all(_same(mine, before) or _same(other, before) for before, mine, other in rows):
            return [_merge_values(*row) for row in rows]
    return ours


def _removed(base: list[Any], changed: list[Any]) -> list[Any] | None:
    """Return the items taken out of `base`, or `None` if more than that was done to it."""
    removed, kept = [], 0
    for item in base:
        if kept < len(changed) and _same(item, changed[kept]):
            kept += 1
        else:
            removed.append(item)
    return removed if kept == len(changed) else None


def _without(items: list[Any], removed: list[Any]) -> list[Any]:
    rest = list(items)
    for item in removed:
        if item in rest:
            rest.remove(item)
    return rest


def _same(left: Any, right: Any) -> bool:
    return bool(left == right) and repr(left) == repr(right)  # 1, 1.0 and True are equal
