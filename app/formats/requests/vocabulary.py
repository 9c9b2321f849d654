"""What files call the fields of a request. docs/reference/request-files.md lists the main names."""

from app.formats.parsing.units import DELAY, NUMBER, RATE
from app.formats.records.ends import SOURCE, TARGET
from app.formats.records.vocabulary import Field, Vocabulary

_CHAINS = ("sfc", "service chain", "service function chain", "vnfs", "vnf chain", "functions", "steps", "nfs")
_STEPS = ("vnf", "nf", "sf", "step", "function", "stage")

REQUESTS = Vocabulary(
    Field(
        "id", ("request", "request id", "demand id", "flow id"), fallbacks=("name", "route id", "service id")
    ),
    SOURCE,
    TARGET,
    Field(
        "bandwidth",
        ("bw", "rate", "demand", "traffic", "throughput"),
        RATE,
        fallbacks=("bitrate", "data rate", "traffic rate", "required bandwidth", "volume", "load", "value"),
        units={"path bandwidth": "Gbps"},  # GNPy's
        is_required=True,
        takes_lone_unit=True,
    ),
    Field("chain", (*_CHAINS, *_STEPS), gathers="numbered"),
    Field(
        "max_delay",
        ("max latency", "delay bound"),
        DELAY,
        fallbacks=(
            "maximum delay",
            "maximum latency",
            "latency bound",
            "delay budget",
            "latency budget",
            "delay",
            "latency",
        ),
        cautious=min,
        may_be_infinite=True,
        takes_lone_unit=True,
    ),
    Field("max_jitter", (), DELAY, ("jitter",), cautious=min, may_be_infinite=True),
    Field("max_hops", (), NUMBER, cautious=min, may_be_infinite=True),
    Field("slo_penalty", ("penalty", "sla penalty"), NUMBER),
    Field("protection", ("protected", "protection level", "protection type", "diversity", "disjointness")),
)
OUR_NAMES = {"bandwidth": "bandwidth_mbps", "max_delay": "max_delay_ms", "max_jitter": "max_jitter_ms"}
"""For the fields whose name in a request has its unit."""
