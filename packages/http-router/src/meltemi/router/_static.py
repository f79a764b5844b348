"""Finding the file that a path names, without ever leaving a folder."""

import os
from typing import NamedTuple

from meltemi.core import HTTPRequest, HTTPResponse, file_response

from ._match.pattern import quote_path


class Folder(NamedTuple):
    path: str
    max_age: int | None = None
    follow_links: bool = False

    def serve(self, request: HTTPRequest, uri: str) -> HTTPResponse | None:
        """Answer a GET or HEAD with the file, or return `None` if there is none."""
        file = self.find(uri)
        if file is None:
            return None
        response = file_response(request, file)
        if self.max_age is not None and response.status_code < 400:
            response.set_header("Cache-Control", f"public, max-age={self.max_age}")
        return response

    def has(self, uri: str) -> bool:
        return self.find(uri) is not None

    def url(self, filename: str) -> str:
        """Return what follows the folder's prefix in the URL of a file."""
        if not self.has("/" + filename):
            raise ValueError(f"The folder {self.path!r} has no file {filename!r} to serve.")
        return quote_path("/" + filename)

    def find(self, uri: str) -> str | None:
        """Return the file for a path that starts with a slash; a folder's is its `index.html`."""
        if uri.endswith("/"):
            uri += "index.html"
        names = uri.split("/")[1:]
        if not names or not all(map(_is_public, names)):
            return None
        try:
            root = os.path.realpath(self.path)  # each time: deployments switch such links
            file = os.path.realpath(os.path.join(root, *names), strict=True)
            inside = os.path.relpath(file, root).split(os.sep)
        except (OSError, ValueError):
            return None
        return file if all(map(_is_public, inside)) and os.path.isfile(file) else None


def _is_public(name: str) -> bool:
    hidden = name.startswith(".") and name != ".well-known"
    special = "\\" in name or "\0" in name or (os.name == "nt" and ":" in name)
    return bool(name) and not hidden and not special
