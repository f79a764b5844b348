"""A MkDocs hook: the README is the home page, and links written for the repository still work."""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
HOME = "index.md"

# Code comes first, so that what only looks like a link is passed over.
_CODE_OR_LINK = re.compile(
    r"(?P<ticks>`+).*?(?P=ticks)"
    r"|(?P<image>!?)\[(?P<text>[^][]*)\]\((?P<path>[^\s():#]+)(?P<anchor>#[^\s)]*)?\)",
    re.DOTALL,
)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    files.append(File.generated(config, HOME, abs_src_path=str(ROOT / "README.md")))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    here = posixpath.dirname(page.file.src_uri)
    folder = "" if page.file.src_uri == HOME else posixpath.join("docs", here)

    def rewrite(link: re.Match[str]) -> str:
        if link["ticks"]:
            return link[0]
        target = posixpath.normpath(posixpath.join(folder, link["path"]))
        if not (ROOT / target).exists():
            return link[0]  # MkDocs reports it
        uri = HOME if target == "README.md" else posixpath.relpath(target, "docs")
        file = files.get_file_from_path(uri)
        if file is None or file.inclusion.is_excluded():
            return link["text"]  # in the repository, but no part of the site
        address = posixpath.relpath(uri, here or ".") + (link["anchor"] or "")
        return f"{link['image']}[{link['text']}]({address})"

    return _CODE_OR_LINK.sub(rewrite, markdown)
