"""Tells requests from links, as both have two ends and a rate."""

import re
from collections.abc import Iterable
from typing import Self

from app.formats.notes import OtherKindError
from app.formats.records.columns import Columns
from app.formats.records.vocabulary import plain

REQUEST_LISTS = ("requests", "demands", "flows", "traffic", "chains", "sfcs")

_TITLES = {
    "requests": re.compile("request|demand|traffic|flow|chain|sfc|^services?$|^tm$"),
    "links": re.compile("link|edge|circuit|cable|span|connection|topology"),
}
_OF_REQUESTS = re.compile(
    "(service(function)?|vnf)?chain|sfc|vnfs|functions|(vnf|nf|step|function)[0-9]+|(slo|sla)?penalty|"
    "(request|demand|flow)(id)?|(demand|traffic)(in)?([kmgt]?b(ps|its))?|max(delay|latency).*|delaybound.*"
)
_OF_LINKS = re.compile("(link)?(capacity|speed|length|distance|duplex|srlg).*")


class NotATopologyError(OtherKindError):
    @classmethod
    def shown_by(cls, sign: str, kind: str = "") -> Self:
        other_way = f", or set format={kind} if they are links" if kind else ""
        return cls(f"the file holds requests, not a topology: {sign}. Import it as requests{other_way}")


def is_titled(title: str, kind: str) -> bool:
    return _TITLES[kind].search(plain(title)) is not None


def says_requests(headings: Iterable[str], columns: Columns | None = None) -> str | None:
    """A heading that only requests have, unless another is one that only links have."""
    headings = [each for each in headings if not (columns and columns.is_named(each))]
    if says_links(headings):
        return None
    return next((heading for heading in headings if _OF_REQUESTS.fullmatch(plain(heading))), None)


def says_links(headings: Iterable[str]) -> str | None:
    return next((heading for heading in headings if _OF_LINKS.fullmatch(plain(heading))), None)


def holds_requests(document: object) -> bool:
    """And no network."""
    if isinstance(document, dict):
        keys = set(map(plain, document))
        return not keys.isdisjoint(REQUEST_LISTS) and keys.isdisjoint({"topology", "nodes", "links", "edges"})
    first = next(iter(document), None) if isinstance(document, list) else None
    return isinstance(first, dict) and says_requests(first) is not None
