"""Finding the file that a path names, without ever leaving a folder."""

import os
from typing import NamedTuple


class Folder(NamedTuple):
    path: str
    max_age: int | None = None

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
