"""The HTML of the debug pages. Text is escaped here; `sections` are HTML already."""

from collections.abc import Iterable, Sequence
from html import escape

_STYLE = """
:root { color-scheme: light dark; --line: #8884; --tint: #8881; --accent: #1d6fb8; --bad: #d33 }
@media (prefers-color-scheme: dark) { :root { --accent: #7cb8f0 } }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 68rem; margin: 2rem auto; padding: 0 1rem;
  overflow-wrap: anywhere }
h1 { font-size: 1.5rem; line-height: 1.25; margin-bottom: 0 }
h2 { font-size: 1.1rem; margin: 2rem 0 .5rem; color: var(--accent) }
p { margin: .4rem 0 }
p, summary, footer { opacity: .8 }
td, pre, li, figcaption { font: 13px/1.5 ui-monospace, monospace }
section { overflow-x: auto }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .3rem .6rem;
  border-bottom: 1px solid var(--line) }
th { white-space: nowrap }
th:first-child { width: 30% }
td { min-width: 8.5em }
section:has(th:nth-child(3)) td { overflow-wrap: normal; min-width: 5em }
figure { margin: .6rem 0; border: 1px solid var(--line); border-radius: 6px; overflow: hidden }
figcaption { padding: .4rem .8rem; background: var(--tint) }
pre { margin: 0; overflow-x: auto }
code { display: grid; min-width: max-content; font: inherit }
code > ::before { content: attr(data-line); display: inline-block; width: 5ch; margin-right: 2ch;
  text-align: right; opacity: .55 }
mark { background: #d333; color: inherit }
summary { cursor: pointer; font-size: 13px; margin: .4rem 0 }
.message { white-space: pre-wrap; padding: .8rem; margin: .6rem 0; background: var(--tint);
  border-left: 3px solid var(--bad); max-height: 20rem }
footer { margin: 2rem 0 }
"""


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>\n"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>\n"


def numbered(title: str, items: Iterable[str]) -> str:
    listed = _each("li", items)
    return heading(title) + (f"<ol>{listed}</ol>\n" if listed else paragraph("none"))


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    body = "".join(f"<tr>{_each('td', row)}</tr>\n" for row in rows)
    body = body or f'<tr><td colspan="{len(columns)}">none</td></tr>'
    head = f"<tr>{_each('th', columns)}</tr>\n"
    return f"{heading(title)}<section><table>{head}{body}</table></section>\n"


def document(title: str, sections: Iterable[str]) -> str:
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width">\n'
        f"<title>{escape(title)}</title><style>{_STYLE}</style>\n"
        f"<h1>{escape(title)}</h1>{''.join(sections)}"
        "<footer>This page is shown because debug mode is on. Turn it off in production.</footer>"
        "</html>"
    )


def _each(tag: str, values: Iterable[object]) -> str:
    return "".join(f"<{tag}>{escape(str(value))}</{tag}>" for value in values)
