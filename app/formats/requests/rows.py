"""The columns of a sheet of requests, and how a chain and its protection are written in a cell."""

import re

from app.formats.notes import FormatError
from app.formats.parsing.tables import SOURCE, TARGET, Column
from app.formats.parsing.units import DELAY, NUMBER, RATE

COLUMNS = (
    Column("id", ("name", "request", "request id", "demand id", "flow id")),
    SOURCE,
    TARGET,
    Column("bandwidth", ("bw", "rate", "demand", "traffic", "throughput"), RATE, required=True),
    Column("chain", ("sfc", "service chain", "service function chain", "vnfs", "vnf chain", "functions")),
    Column("max_delay", ("max latency", "delay bound", "delay", "latency"), DELAY),
    Column("slo_penalty", ("penalty", "sla penalty"), NUMBER),
    Column("protection", ("protected", "protection level", "protection type", "diversity", "disjointness")),
)

_SEPARATOR = re.compile(r"-{1,2}>|=>|[>→|,;\n]")
_LEVEL = re.compile(r"(link|srlg|server|node)s?[\s_-]*(disjoint|diverse|diversity|protection|protected)?")
_NO_PROTECTION = {"-", "0", "false", "n", "n/a", "na", "no", "none", "null", "unprotected"}
SOME_PROTECTION = {"1", "1+1", "1:1", "dedicated", "protected", "true", "x", "y", "yes"}


def parse_protection(text: str) -> str | None:
    """A word that names no level is taken for the lowest."""
    word = text.lower()
    if word in _NO_PROTECTION:
        return None
    if word in SOME_PROTECTION:
        return "link"
    if level := _LEVEL.fullmatch(word):
        return level[1].replace("srlg", "link")
    raise FormatError(f"{text!r:.60} is no level of protection; use link, server, node or none")


def parse_chain(text: str) -> list[str]:
    """Reads "fw>nat", "fw -> nat", "fw|nat" and "['fw', 'nat']". Spaces and hyphens belong to a name."""
    inner = text.strip().removeprefix("[").removesuffix("]").strip()
    if inner in ("", "-"):
        return []
    steps = [step.strip().strip("'\"") for step in _SEPARATOR.split(inner)]
    if not all(steps):
        raise FormatError(f"the chain {text!r:.80} has an empty step")
    return steps
