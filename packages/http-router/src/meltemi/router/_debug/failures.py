"""An exception, its causes and their frames, as the 500 page shows them."""

import linecache
import os
import sysconfig
from collections import Counter, deque
from collections.abc import Iterator
from traceback import format_exception_only, walk_tb
from types import FrameType
from typing import NamedTuple

_LINES_BEFORE, _LINES_AFTER = 4, 2
_MOST_FAILURES = 20
_MOST_REPEATS = 3
_STANDARD_LIBRARY = (sysconfig.get_path("stdlib") + os.sep, "<frozen ")
_INSTALLED = {"site-packages", "dist-packages"}


class Frame(NamedTuple):
    path: str
    line: int
    function: str
    library: str | None  # None for the user's own code
    source: dict[int, str]  # the lines around it, by number


class Failure(NamedTuple):
    relation: str  # to a failure before it, such as "Caused by"
    text: str  # its class, message and notes
    frames: list[Frame]  # the most recent call first
    repeats: int  # the frames that are left out, as in a runaway recursion


def failures(error: BaseException) -> tuple[list[Failure], bool]:
    """Return the exception and those behind it, and whether there are too many to list."""
    found: list[Failure] = []
    waiting, seen = deque([("", error)]), set()
    while waiting and len(found) < _MOST_FAILURES:
        relation, error = waiting.popleft()
        if id(error) not in seen:
            seen.add(id(error))
            found.append(_failure(relation, error))
            waiting.extendleft(reversed([*_behind(error)]))
    return found, bool(waiting)


def _behind(error: BaseException) -> Iterator[tuple[str, BaseException]]:
    if isinstance(error, BaseExceptionGroup):
        for number, member in enumerate(error.exceptions, 1):
            yield f"{number} of {len(error.exceptions)} in the group", member
    if error.__cause__ is not None:
        yield "Caused by", error.__cause__
    elif error.__context__ is not None and not error.__suppress_context__:
        yield "Raised while handling", error.__context__


def _failure(relation: str, error: BaseException) -> Failure:
    calls = [*walk_tb(error.__traceback__)]
    frames, counts = [], Counter[tuple[object, int]]()
    for frame, line in reversed(calls):
        counts[frame.f_code, line] += 1
        if counts[frame.f_code, line] <= _MOST_REPEATS:
            frames.append(_frame(frame, line or frame.f_code.co_firstlineno))
    text = "".join(format_exception_only(error)).rstrip()
    return Failure(relation, text, frames, len(calls) - len(frames))


def _frame(frame: FrameType, line: int) -> Frame:
    path = frame.f_code.co_filename
    linecache.checkcache(path)
    lines = linecache.getlines(path, frame.f_globals)
    numbers = range(max(line - _LINES_BEFORE, 1), min(line + _LINES_AFTER, len(lines)) + 1)
    source = {number: lines[number - 1].rstrip() for number in numbers}
    return Frame(path, line, frame.f_code.co_qualname, _library(frame), source)


def _library(frame: FrameType) -> str | None:
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    path = frame.f_code.co_filename
    is_installed = path.startswith(_STANDARD_LIBRARY) or _INSTALLED & {*path.split(os.sep)}
    return package if is_installed or package == "meltemi" else None
