"""A folder of static files: which of them may be served, and how long clients may keep them."""

import os
import re
from stat import S_ISDIR, S_ISLNK, S_ISREG

from meltemi.core import HTTPError, HTTPRequest, HTTPResponse
from meltemi.core.plumbing import FileVersion, Labels, file_version, send_file, switch

from ._match.pattern import quote_path
from ._precompressed import SUFFIXES, is_current

_WINDOWS = os.name == "nt"
_SPECIAL = r"/\\\0:" if _WINDOWS else r"/\\\0"
_PUBLIC = re.compile(rf"(?:/(?:\.well-known|[^.{_SPECIAL}][^{_SPECIAL}]*+))++")
_FINGERPRINT = re.compile(r"(?:^|&)v=([0-9a-f]{16})(?:&|$)")
_IMMUTABLE = "public, max-age=31536000, immutable"


class Folder:
    """Each method takes the decoded path below the folder's prefix, such as `/a.css`."""

    __slots__ = ("follow_links", "max_age", "path")

    def __init__(self, path: str, max_age: int | None = None, follow_links: bool = False) -> None:
        self.path = path
        self.max_age = max_age
        self.follow_links = switch(follow_links, "follow_links")

    def serve(self, request: HTTPRequest, uri: str) -> HTTPResponse | None:
        """Answer a GET or HEAD with the file, or return `None` if there is none."""
        if uri.endswith("/"):
            uri += "index.html"
        status = self._status(uri)
        if status is None:
            return None
        path = self.path + uri
        version = file_version(path, status)
        cache_control = self._cache_control(request, version)
        # PERF: `access` misses without an exception, at less than half the price of `stat`.
        if os.access(path + ".br", os.F_OK) or os.access(path + ".gz", os.F_OK):
            copies = self._compressed_copies(uri, version)
            coding = request.best_encoding(copies) if copies else None
            if coding and "HTTP_RANGE" not in request.environ:  # a range is of the plain bytes
                labels = Labels(uri, cache_control, coding, version.fingerprint)
                return send_file(request, copies[coding], labels, True)
        return send_file(request, version, Labels(uri, cache_control), True)

    def has(self, uri: str) -> bool:
        """Whether there is a file to serve."""
        return self._status(uri + "index.html" if uri.endswith("/") else uri) is not None

    def url(self, filename: str) -> str:
        """Return what follows the prefix in a file's URL: its path, and `?v=` its fingerprint."""
        uri = "/" + os.fspath(filename).removeprefix("/")
        version = self._version(uri + "index.html" if uri.endswith("/") else uri)
        if version is None:
            raise ValueError(
                f"The folder {self.path!r} has no file {filename!r} that may be served: it is "
                "missing, unreadable, hidden by a leading dot, or a link that leads out."
            )
        return f"{quote_path(uri)}?v={version.fingerprint}"

    def _cache_control(self, request: HTTPRequest, version: FileVersion) -> str:
        query = request.environ.get("QUERY_STRING")
        if query and (asked := _FINGERPRINT.search(query)):
            # During a deployment, another release's URL must not be pinned to this content.
            return _IMMUTABLE if asked[1] == version.fingerprint else "no-cache"
        return "no-cache" if self.max_age is None else f"public, max-age={self.max_age}"

    def _compressed_copies(self, uri: str, plain: FileVersion) -> dict[str, FileVersion]:
        copies = {}
        if not uri.lower().endswith(".svgz"):  # which has a content coding as it is
            for coding, suffix in SUFFIXES.items():
                copy = self._version(uri + suffix)
                if copy is not None and is_current(copy, coding, plain):
                    copies[coding] = copy
        return copies

    def _version(self, uri: str) -> FileVersion | None:
        status = self._status(uri)
        try:
            return None if status is None else file_version(self.path + uri, status)
        except HTTPError:
            return None

    def _status(self, uri: str) -> os.stat_result | None:
        """Return the `stat` of a regular file that is public. No verdict is ever kept."""
        if not _PUBLIC.fullmatch(uri):
            return None
        path = self.path
        try:
            for name in uri[1:].split("/"):
                path = f"{path}/{name}"
                status = os.lstat(path)
                if S_ISLNK(status.st_mode) or _WINDOWS:  # where a junction looks like a folder
                    return self._status_through_links(uri)
        except (OSError, ValueError):
            return None
        return status if S_ISREG(status.st_mode) else None

    def _status_through_links(self, uri: str) -> os.stat_result | None:
        root = os.path.join(os.path.realpath(self.path), "")  # deployments switch such links
        file = os.path.realpath(root + uri[1:], strict=True)
        if file.startswith(root):
            allowed = _is_public_target(root, file[len(root) :].split(os.sep))
        else:
            allowed = self.follow_links and not os.path.basename(file).startswith(".")
        status = os.stat(file)
        return status if allowed and S_ISREG(status.st_mode) else None


def _is_public_target(folder: str, names: list[str]) -> bool:
    """Whether a link may lead to these names. One hidden folder is let through: the one in which
    Kubernetes keeps the files of a volume, and which `..data` beside it points to.
    """
    for name in names:
        data, folder = os.path.join(folder, "..data"), os.path.join(folder, name)
        if not _PUBLIC.fullmatch("/" + name):
            is_volume = name.startswith("..") and os.path.samefile(data, folder)
            if not (is_volume and S_ISDIR(os.stat(folder).st_mode)):
                return False
    return True
