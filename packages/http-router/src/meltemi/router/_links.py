"""Building the URL of a route or a static file from its name."""

from collections.abc import Mapping
from urllib.parse import urlencode

from ._match.pattern import Pattern, on_this_host, quote_path
from ._registry import Registry
from ._static import Folder

_Link = tuple[str, Pattern | Folder]  # a prefix, and what makes the rest of the URL


class Links:
    """What each name stands for: a given name before a function's, a near one before a far.

    Args:
        lineage: A router and those around it, each after its prefix, outermost first.
    """

    def __init__(self, lineage: list[tuple[str, Registry]]) -> None:
        given: dict[str, list[_Link]] = {}
        of_functions: dict[str, list[_Link]] = {}
        for start, around in lineage:
            everywhere: dict[str, dict[str, _Link]] = {}
            for path, router in reversed([*around._within(start)]):
                prefix = quote_path(path)
                for name, folders in router._folders.items():
                    given[name] = [(prefix + quote_path(p), router._prefixes[p]) for p in folders]  # type: ignore[misc]
                given |= {name: [(prefix, pattern)] for name, pattern in router._named.items()}
                own: dict[str, dict[str, _Link]] = {}
                for endpoint in router._endpoints:
                    name = getattr(endpoint.handler, "__name__", "")
                    if name and endpoint.name is None:
                        link = {prefix + endpoint.pattern.uri: (prefix, endpoint.pattern)}
                        own.setdefault(name, {}).update(link)
                        everywhere.setdefault(name, {}).update(link)
            of_functions |= {name: [*links.values()] for name, links in (everywhere | own).items()}
        self._by_name = of_functions | given

    def url(self, root: str, name: str, values: Mapping[str, object]) -> str:
        """Return the escaped path of a route or static file, behind the application's `root`."""
        links = self._by_name.get(name)
        if not links:
            raise LookupError(f"No route is named {name!r}; give it one with route(..., name=).")
        prefix, target = links[0]
        used: tuple[str, ...]
        if not isinstance(target, Pattern):
            url, used = _file_url(name, links, values.get("filename")), ("filename",)
        elif len(links) == 1:
            url, used = prefix + target.build(values), target.names
        else:
            routes = " and ".join(f"{p}{getattr(t, 'uri', '')}" for p, t in links)
            raise LookupError(f"{name!r} is the function of {routes}; tell them apart with name=.")
        if len(values) > len(used):
            rest = {key: v for key, v in values.items() if key not in used and v is not None}
            if query := urlencode(rest, doseq=True):
                url += ("&" if "?" in url else "?") + query
        return on_this_host(root + url)


def _file_url(name: str, links: list[_Link], filename: object) -> str:
    """Of several folders with one name, the first that has the file gives the URL."""
    if not isinstance(filename, str):
        raise ValueError(f"The URL of a static file needs its name: url_for({name!r}, filename=).")
    folders = [(prefix, target) for prefix, target in links if isinstance(target, Folder)]
    having = (link for link in folders if len(folders) == 1 or link[1].has("/" + filename))
    prefix, folder = next(having, folders[0])
    return prefix + folder.url(filename)
