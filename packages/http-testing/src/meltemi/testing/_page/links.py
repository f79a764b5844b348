"""The links of a page."""

import re
from collections.abc import Iterator

from selectolax.lexbor import LexborHTMLParser

from .._errors import WSGIClientError
from .._forms.control import comparable
from .._url import URL
from .tree import attributes, base_url, parse, visible_text


def find_link(
    html: str, url: URL, encoding: str, text: str | re.Pattern[str], index: int | None
) -> URL:
    """Return where the link that says `text` leads from the page at `url`."""
    tree = parse(html)
    links = list(_links(tree))
    if isinstance(text, str):
        words = comparable(text)
        found = (
            [href for label, href in links if label == words]
            or [href for label, href in links if label.casefold() == words.casefold()]
            or [href for label, href in links if words.casefold() in label.casefold()]
        )
    else:
        found = [href for label, href in links if text.search(label)]

    if not found:
        labels = list(dict.fromkeys(label for label, _ in links))
        offer = f"Its links say: {labels}" if links else "It has no links; see client.content."
        raise WSGIClientError(f"No link on {url} says {text!r}. {offer}")
    if len(set(found)) > 1 if index is None else not -len(found) <= index < len(found):
        raise WSGIClientError(
            f"The links that say {text!r} lead to {found}. "
            f"Choose one with index=, from 0 to {len(found) - 1}."
        )
    return base_url(tree, url).join(found[index or 0], encoding)


def _links(tree: LexborHTMLParser) -> Iterator[tuple[str, str]]:
    for link in tree.css("a[href], area[href]"):
        attrs = attributes(link)
        label = (
            visible_text(link)
            or attrs.get("aria-label")
            or " ".join(image.attrs.get("alt") or "" for image in link.css("img, area"))
        )
        yield comparable(label), attrs["href"]
