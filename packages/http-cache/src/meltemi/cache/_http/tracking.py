"""Tracking parameters and analytics cookies, which tell visitors apart but not pages."""

import re
from collections.abc import Iterable
from urllib.parse import urlsplit

# fmt: off
TRACKING_PARAMETERS = (
    "utm_*", "gclid", "gclsrc", "gad_source", "gad_campaignid", "gbraid", "wbraid", "dclid",
    "srsltid", "_ga", "_gl", "fbclid", "igshid", "msclkid", "twclid", "ttclid", "li_fat_id",
    "yclid", "mc_cid", "mc_eid", "mkt_tok", "_hsenc", "_hsmi", "mtm_*",
)
"""The query parameters that `HTTPCache` leaves out of its keys by default."""

ANALYTICS_COOKIES = (
    "_ga", "_ga_*", "_gid", "_gat", "_gat_*", "_gac_*", "_gcl_*", "__utm*", "__gads", "__gpi",
    "_fbp", "_fbc", "_uetsid", "_uetvid", "_clck", "_clsk", "_ttp", "_hj*", "_pk_*", "_ym_*",
    "__hstc", "__hssc", "__hssrc", "hubspotutk",
)
"""The cookies that `HTTPCache` leaves out of its keys by default."""
# fmt: on


class Pairs:
    """The `name=value` pairs of certain names in a query, or in a Cookie header.

    Args:
        names: In any letter case. `*` stands for any characters.
        separator: What stands between two pairs.
        ends: What else a value cannot hold. A pair that holds it is left alone.
    """

    def __init__(self, names: Iterable[str], separator: str, ends: str = "") -> None:
        names = [names] if isinstance(names, str) else list(names)
        for name in names:
            if not isinstance(name, str):
                raise TypeError(f"A name to ignore is text, such as 'utm_*'; not {name!r}.")
        ends += separator
        any_name = "|".join(re.escape(name).replace(r"\*", f"[^={ends}]*") for name in names)
        pair = f" *+(?:{any_name or '(?!)'})(?:=[^{ends}]*+)?(?![^{separator}])"
        self._separator = separator
        self._pair = re.compile(separator + pair, re.IGNORECASE | re.ASCII)
        # PERF: stops at the first other pair, where `removed` would read them all.
        self.are_all = re.compile(f"(?:{pair}{separator}?)*+ *", self._pair.flags).fullmatch

    def removed(self, text: str) -> str:
        """Return `text` without these pairs. The others keep their order and their spelling."""
        rest, count = self._pair.subn("", self._separator + text)
        return rest[1:].lstrip(" ") if count else text

    def found(self, text: str) -> list[str]:
        return [pair[1:] for pair in self._pair.findall(self._separator + text)]


def with_parameters(location: str, pairs: list[str], hosts: Iterable[str]) -> str:
    """Add the pairs that a redirect's target lacks, unless it is on none of these hosts.

    Another site has no claim to them, and they would break a signed URL.
    """
    try:
        target = urlsplit(location)
    except ValueError:
        return location
    if (target.scheme or target.netloc) and _site(target.netloc) not in map(_site, hosts):
        return location
    present = {pair.partition("=")[0] for pair in target.query.split("&")}
    added = [pair for pair in pairs if pair.partition("=")[0] not in present and pair.isprintable()]
    if not added:
        return location
    url, mark, fragment = location.partition("#")
    query = "&".join(filter(None, (target.query, *added)))
    return f"{url.partition('?')[0]}?{query}{mark}{fragment}"


def _site(host: str) -> str:
    return re.sub(r"^www\.|:\d+$", "", host.lower())
