"""The HTML of the debug pages. All text that it is given is escaped."""

from collections.abc import Iterable, Sequence
from html import escape

from meltemi.core import HTTPResponse

_STYLE = """
:root { color-scheme: light dark; --line: #8884; --accent: #1d6fb8 }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 68rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.6rem; margin-bottom: 0; overflow-wrap: anywhere }
h1 + p { margin-top: .3rem; opacity: .8; overflow-wrap: anywhere; white-space: pre-wrap }
h2 { font-size: 1.1rem; margin: 2rem 0 .4rem; color: var(--accent) }
table { border-collapse: collapse; width: 100%; table-layout: fixed }
th, td { text-align: left; padding: .3rem .6rem; border-bottom: 1px solid var(--line) }
td, pre { font: 13px/1.5 ui-monospace, monospace; overflow-wrap: anywhere; vertical-align: top }
th:first-child { width: 30% }
pre { white-space: pre-wrap; background: #8881; padding: 1rem; border-left: 3px solid #c0392b }
footer { margin: 2rem 0; opacity: .7 }
"""


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    body = "".join(f"<tr>{_cells('td', row)}</tr>\n" for row in rows)
    body = body or f'<tr><td colspan="{len(columns)}">none</td></tr>'
    return f"<h2>{escape(title)}</h2>\n<table><tr>{_cells('th', columns)}</tr>\n{body}</table>\n"


def listing(title: str, text: str) -> str:
    return f"<h2>{escape(title)}</h2>\n<pre>{escape(text)}</pre>\n"


def page(status_code: int, title: str, summary: str, sections: Iterable[str]) -> HTTPResponse:
    response = HTTPResponse()
    response.status_code = status_code
    response.headers += [
        ("Cache-Control", "no-store"),
        ("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'"),
    ]
    text = (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width">\n'
        f"<title>{escape(title)}</title><style>{_STYLE}</style>\n"
        f"<h1>{escape(title)}</h1><p>{escape(summary)}</p>\n{''.join(sections)}"
        "<footer>This page is shown because debug mode is on. Turn it off in production.</footer>"
        "</html>"
    )
    response.write_bytes(text.encode("utf-8", "backslashreplace"))
    return response


def _cells(tag: str, values: Iterable[object]) -> str:
    return "".join(f"<{tag}>{escape(str(value))}</{tag}>" for value in values)
