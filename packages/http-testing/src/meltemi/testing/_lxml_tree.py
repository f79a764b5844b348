"""A response as an lxml tree, for assertions by XPath."""

from typing import Any

from ._errors import WSGIClientError


def require_lxml(purpose: str) -> None:
    """Raise an ImportError that says what to install, unless lxml is there."""
    try:
        import lxml.etree  # noqa: F401
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs lxml: pip install 'meltemi-http-testing[lxml]'"
        ) from error


def parse(text: str, media_type: str) -> Any:
    """Return the root element of `text`, which is HTML unless `media_type` says that it is XML."""
    require_lxml("client.document")
    from lxml import etree, html

    # The text is decoded already, so a declaration in it must not count. Without huge_tree,
    # libxml2 drops what is nested deeply.
    options: dict[str, Any] = {"encoding": "utf-8", "huge_tree": True}
    try:
        if media_type.endswith("xml") and "html" not in media_type:
            return etree.fromstring(text.encode(), etree.XMLParser(**options))
        return html.document_fromstring(text.encode(), html.HTMLParser(**options))
    except etree.LxmlError as error:
        raise WSGIClientError(
            f"The response is not a document: {error}. client.content starts with {text[:80]!r}."
        ) from error
