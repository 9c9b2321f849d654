"""The columns of a sheet of requests, and how a chain is written in a cell."""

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
)

_SEPARATOR = re.compile(r"-{1,2}>|=>|[>→|,;\n]")


def parse_chain(text: str) -> list[str]:
    """Reads "fw>nat", "fw -> nat", "fw|nat" and "['fw', 'nat']". Spaces and hyphens belong to a name."""
    inner = text.strip().removeprefix("[").removesuffix("]").strip()
    if inner in ("", "-"):
        return []
    steps = [step.strip().strip("'\"") for step in _SEPARATOR.split(inner)]
    if not all(steps):
        raise FormatError(f"the chain {text!r:.80} has an empty step")
    return steps
