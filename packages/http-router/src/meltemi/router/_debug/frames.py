"""A traceback as HTML: the user's own frames in sight, and those of libraries folded away."""

import os
from collections.abc import Iterator
from html import escape
from itertools import groupby
from textwrap import shorten

from .failures import Failure, Frame
from .markup import heading, paragraph
from .masking import Masker

_LONGEST_HEADLINE = 160


def headline(failure: Failure, masker: Masker) -> str:
    """The class and the start of the message. A SyntaxError has indented lines before them."""
    lines = masker.text(failure.text).splitlines()
    line = next((line for line in lines if not line.startswith(" ")), "")
    return line if len(line) <= _LONGEST_HEADLINE else shorten(line, _LONGEST_HEADLINE)


def traceback(failure: Failure, masker: Masker) -> Iterator[str]:
    title, text = headline(failure, masker), masker.text(failure.text)
    if failure.relation:
        yield heading(f"{failure.relation}: {title}")
    else:
        yield heading("Traceback, most recent call first")
    # An application that is itself installed has no frames of its own: show the last.
    in_sight = [frame for frame in failure.frames if not frame.library] or failure.frames[:1]
    for shown, run in groupby(failure.frames, lambda frame: frame in in_sight):
        frames = [*run]
        figures = "".join(_figure(frame, masker) for frame in frames)
        if shown:
            yield figures
        else:
            libraries = ", ".join(dict.fromkeys(str(frame.library) for frame in frames))
            summary = f"{len(frames)} frame{'s' * (len(frames) > 1)} in {libraries}"
            yield f"<details><summary>{escape(summary)}</summary>{figures}</details>\n"
    if failure.repeats:
        yield paragraph(f"{failure.repeats} frames that repeat these are left out.")
    if text != title:
        yield f'<pre class="message">{escape(text)}</pre>\n'


def _figure(frame: Frame, masker: Masker) -> str:
    lines = ""
    for number, text in frame.source.items():
        tag = "mark" if number == frame.line else "span"
        lines += f'<{tag} data-line="{number}">{escape(masker.source(text))}\n</{tag}>'
    place = f"{frame.path.removeprefix(os.getcwd() + os.sep)}:{frame.line}"
    caption = f"<figcaption><b>{escape(frame.function)}</b> {escape(place)}</figcaption>"
    return f"<figure>{caption}{lines and f'<pre><code>{lines}</code></pre>'}</figure>\n"
