"""Results as Markdown and as a chart."""

import os
import platform
from collections.abc import Iterable, Sequence
from contextlib import suppress
from html import escape
from importlib.metadata import version
from math import log2
from pathlib import Path
from typing import NamedTuple

import meltemi.core

COMPILED, PURE = "compiled", "pure"
_PEERS = (
    "wheezy.http", "falcon", "flask", "flask-caching", "poorwsgi", "django", "webtest", "werkzeug",
)  # fmt: skip


class Bar(NamedTuple):
    title: str
    ratio: float
    target: float | None


def this_form() -> str:
    return COMPILED if meltemi.core.COMPILED else PURE


def table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in (columns, *rows)]
    return "\n".join([lines[0], "|-" * len(columns) + "|", *lines[1:]])


def verdict(met: bool, target: str) -> str:
    return f"{target}, {'met' if met else '**missed**'}"


def machine() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        processor = Path("/proc/cpuinfo").read_text().split("model name\t: ")[1].splitlines()[0]
    peers = ", ".join(f"{name} {version(name)}" for name in _PEERS)
    python = f"{platform.python_implementation()} {platform.python_version()}"
    return (
        f"{processor}, {os.cpu_count()} cores, {platform.system()}, {python}.\nPeers: {peers}.\n"
        f"Where a column does not name a form, Meltemi is in its {this_form()} form."
    )


def chart(bars: Sequence[Bar]) -> str:
    """Bars on a logarithmic scale that starts at the fastest peer."""

    def x(ratio: float) -> float:
        return round(250 + 95 * log2(ratio), 1)

    height = 26 * len(bars) + 66
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 760 {height}" width="760" '
        'font-family="system-ui, sans-serif" font-size="13" fill="#17324d">',
        '<rect width="100%" height="100%" fill="#fff"/>',
        f'<text x="10" y="20">Times as fast as the fastest peer, in the {this_form()} form. '
        "A black mark is the target.</text>",
    ]
    for ratio in (1, 2, 4, 8, 16, 32):
        parts.append(f'<path d="M{x(ratio)} 32V{height - 26}" stroke="#dbe4ec"/>')
        parts.append(f'<text x="{x(ratio)}" y="{height - 10}" text-anchor="middle">{ratio}</text>')
    for number, (title, value, target) in enumerate(bars):
        y = 38 + 26 * number
        left, right = sorted((x(1), x(value)))
        colour = "#1d6fb8" if value >= (target or 1) else "#c0392b"
        parts.append(f'<text x="10" y="{y + 14}">{escape(title)}</text>')
        parts.append(f'<path d="M{left} {y}H{right}v18H{left}z" fill="{colour}"/>')
        parts.append(f'<text x="{max(right, x(target or 1)) + 6}" y="{y + 14}">{value:.2f}</text>')
        if target:
            parts.append(f'<path d="M{x(target)} {y - 2}v22" stroke="#000" stroke-width="2"/>')
    return "\n".join([*parts, "</svg>\n"])
