"""The names that files use for the fields of links, nodes, requests and instances. The manual lists the main ones."""

from app.formats.parsing.amounts import (
    CORES,
    DELAY,
    LENGTH,
    NUMBER,
    PERCENT,
    POWER,
    PRICE,
    RATE,
    SIGNED_NUMBER,
    SIZE,
)
from app.formats.records.vocabulary import Field, Qualifier, Vocabulary, qualified

# An inventory gives a cable's devices and their sites. The devices come first, or cables within a site would be lost.
_PLACES = ("node", "id", "node id", "device", "router", "switch", "host", "hostname", "name", "node name")
_SITES = ("side", "end", "endpoint", "site", "site name", "pop", "city", "location")
_FIRST = ("source", "src", "from", "origin", "ingress")
_SECOND = ("target", "dst", "to", "dest", "destination", "egress")


def _end(words: tuple[str, ...], sides: tuple[str, ...], *last: str) -> Field:
    stems = (*words, *sides)
    of_sides = tuple(
        f"{kind} {side} {noun}"
        for kind in ("side", "termination")
        for side in sides
        for noun in ("device", "site")
    )
    names = (*qualified(stems, _PLACES), *of_sides, *qualified(stems, _SITES), *last)
    return Field(words[0], words[1:], fallbacks=names, is_required=True)


SOURCE = _end(
    _FIRST, ("a", "a end", "1", "local", "start"), "u", "start", "termination a", "node object name", "a"
)
TARGET = _end(
    _SECOND,
    ("b", "z", "b end", "z end", "2", "remote", "peer", "neighbor", "end"),
    "v",
    "end",
    "sink",
    "neighbor",
    "termination z",
    "remote node object name",
    "b",
    "z",
)


def of_end(end: Field, *nouns: str) -> tuple[str, ...]:
    """Returns the headings for an attribute of one end of a link, such as `src_lat`."""
    return qualified((end.name, *end.synonyms, *(("a", "1") if end is SOURCE else ("b", "z", "2"))), nouns)


ENDS = Vocabulary(SOURCE, TARGET)

_TIME = Field(
    "time",
    ("timestamp", "ts", "date", "datetime", "epoch", "measured at", "sample", "sample time", "time slot"),
    fallbacks=("start time", "minute", "hour", "day", "week", "month", "interval", "period"),
    gathers="values",
)
_AVERAGE = r"average|avg|mean|median|typical|measured|p50"
_HIGHEST = r"max|maximum|peak|worst|busy[ -]?hour|p9[0-9]|9[0-9]th(?: percentile)?"
_LOWEST = r"min|minimum|best"
_ONE_WAY = r"one[ -]?way"
_ROUND_TRIP = r"rtt|rtd|round[ -]?trip(?: times?)?|two[ -]?way|ping"


def _unchanged(*names: str) -> dict[str, list[str]]:
    return {name: [name] for name in names}


_FIXED_COSTS = ("setup cost", "fixed cost", "installation cost", "monthly cost", "lease cost", "site cost")
_RISKS = ("risk group", "srlg", "srlgs", "srlg id", "srlg ids", "shared risk", "shared risk link group")
_DUCTS = ("duct", "ducts", "duct id", "conduit", "conduits")

_OF_BOTH = (
    Field("deploy_cost", _FIXED_COSTS, PRICE, is_lenient=True),
    Field(
        "cost",
        ("price", "cost/Mbps", "price per Mbps", "cost per Gbps", "cost per month"),
        PRICE,
        is_lenient=True,
    ),
    Field("risk_groups", (*_RISKS, *_DUCTS), gathers="values"),
    Field("enabled", ("active", "up", "in service", "is active", "is up", "connected"), gathers="values"),
    Field("disabled", ("planned", "down", "is planned", "is down", "shutdown"), gathers="values"),
)
_STATUSES = ("oper status", "admin status", "oper state", "admin state", "operational status", "lifecycle")

_PORTS = (
    *(name for end in (SOURCE, TARGET) for name in of_end(end, "port", "interface", "port type")),
    *(
        f"{kind} {side} {noun}"
        for kind in ("side", "termination")
        for side in "ab"
        for noun in ("name", "type")
    ),
)

LINKS = Vocabulary(
    SOURCE,
    TARGET,
    Field("ends", ("endpoints", "nodes")),
    Field("id", ("link", "link id", "edge id", "circuit id", "cid"), fallbacks=("name", "circuit")),
    Field(
        "capacity",
        ("bandwidth", "bw", "speed", "rate", "link fwd cap"),
        RATE,
        fallbacks=(
            "cap",
            "bitrate",
            "data rate",
            "line rate",
            "service speed",
            "circuit speed",
            "interface speed",
            "throughput",
        ),
        units={"link speed raw": "bps", "port speed": ""},  # the first is the Topology Zoo's
        cautious=min,
        may_be_infinite=True,
        takes_lone_unit=True,
    ),
    Field("reverse_capacity", ("link bkwd cap", "upstream speed"), RATE, cautious=min, may_be_infinite=True),
    Field(
        "committed_rate",
        ("commit rate", "cir", "cdr", "commit", "committed information rate", "rate limit", "shaped rate"),
        RATE,
        cautious=min,
        is_lenient=True,
        may_be_infinite=True,
    ),
    Field(
        "delay",
        ("latency", "link delay"),
        DELAY,
        ("propagation delay", "one way delay"),
        takes_lone_unit=True,
    ),
    Field(
        "length",
        ("distance", "dist"),
        LENGTH,
        ("fiber length", "fibre length", "cable length"),
        takes_lone_unit=True,
    ),
    Field("round_trip", ("rtt", "round trip time", "round trip delay"), DELAY),
    Field("jitter", (), DELAY),
    Field(
        "metric",
        ("igp metric", "isis metric", "ospf metric", "ospf cost", "igp cost", "igp weight"),
        NUMBER,
        is_lenient=True,
    ),
    Field("cost_per_mbps", (), NUMBER, ("routing cost",)),
    *(Field(f"{end.name}_latitude", of_end(end, "latitude", "lat")) for end in (SOURCE, TARGET)),
    *(
        Field(f"{end.name}_longitude", of_end(end, "longitude", "lon", "lng", "long"))
        for end in (SOURCE, TARGET)
    ),
    Field("duplex"),
    Field(
        "label",
        ("link label", "link type", "link note", "type", "circuit type", "cable type", "media"),
        gathers="values",
    ),
    Field("status", ("state", *_STATUSES), gathers="values"),
    Field("key", ("directed",), gathers="values"),
    Field("ports", _PORTS, gathers="values"),
    _TIME,
    *_OF_BOTH,
    qualifiers=(
        Qualifier(r"half (?:of )?(?:the )?rtt|rtt ?/ ?2", _unchanged("delay")),
        Qualifier(_ROUND_TRIP, {"delay": ["round_trip"], "round_trip": ["round_trip"]}),
        Qualifier(f"{_AVERAGE}|{_ONE_WAY}", _unchanged("delay", "round_trip", "jitter")),
        Qualifier(_HIGHEST, _unchanged("delay", "round_trip", "jitter", "capacity"), rank=10),
        Qualifier(_LOWEST, _unchanged("delay", "round_trip", "jitter"), rank=20),
        Qualifier("total|nominal|installed", _unchanged("capacity", "length")),
        Qualifier("committed|contracted|purchased|guaranteed|subscribed", {"capacity": ["committed_rate"]}),
    ),
)

RESOURCES = (
    Field(
        "cpu",
        ("cpus", "vcpu", "vcpus", "cores", "node cap"),
        CORES,
        ("num cpus", "num cpu", "cpu count", "cpu cores"),
        cautious=min,
        may_be_infinite=True,
    ),
    Field("ram", ("memory", "mem"), SIZE, cautious=min, may_be_infinite=True),
    Field(
        "storage",
        ("disk",),
        SIZE,
        ("disk space", "ssd", "hdd"),
        {"local gb": "GB"},
        cautious=min,
        may_be_infinite=True,
    ),
    Field("gpu", ("gpus",), NUMBER, cautious=min, may_be_infinite=True),
)
LABELS = (
    Field("country", fallbacks=("country code",)),
    Field("region"),
    Field("state"),
    Field("zone", fallbacks=("availability zone", "az")),
    Field("vim_account_id", fallbacks=("vim account", "vim id")),
)
_USAGE = tuple(
    Field(f"{each.name}_{kind}", quantity=PERCENT if "percent" in kind else each.quantity, is_lenient=True)
    for each in RESOURCES
    for kind in ("used", "free", "used_percent", "free_percent")
)


def _of_resources(*kinds: str) -> dict[str, list[str]]:
    return {each.name: [f"{each.name}_{kind}" for kind in kinds] for each in RESOURCES}


NAMING = ("id", "label", "name", "site", "host")
"""The fields that may name a node, in order of preference."""
_SOCKETS = ("cpu sockets", "socket count", "num sockets", "no of sockets", "number of sockets")
_CARDS = (
    "nic",
    *(f"{a} {b}" for a in ("nic", "card", "network card") for b in ("speed", "capacity", "bandwidth")),
)

NODES = Vocabulary(
    Field("id", fallbacks=("node id", "node", "site id", "code", "site code", "key")),
    Field("label"),
    Field("name", fallbacks=("node name", "site name", "device name")),
    Field(
        "site", fallbacks=("device", "router", "pop", "city", "datacenter", "data centre", "dc", "location")
    ),
    Field(
        "host",
        ("hostname",),
        fallbacks=("server", "server name", "server id", "hypervisor hostname", "hypervisor"),
    ),
    Field("longitude", ("lon", "lng", "long")),
    Field("latitude", ("lat",)),
    Field("lat_lon", ("lat lng", "lat long", "gps")),
    Field("lon_lat", ("lng lat",)),
    Field("pos", fallbacks=("position", "coordinates", "coords")),
    Field("x"),
    Field("y"),
    *RESOURCES,
    *_USAGE,
    Field("resources", gathers="named"),
    *LABELS,
    Field("labels", gathers="named"),
    Field("sockets", _SOCKETS, NUMBER, is_lenient=True),
    Field("numa_nodes", ("numa cells", "numa node count"), NUMBER, is_lenient=True),
    Field("nic_speed", _CARDS, RATE, cautious=min, is_lenient=True, may_be_infinite=True),
    Field("taints", ("taint",), gathers="values"),
    Field("idle_w", ("idle power",), POWER),
    Field("max_w", ("max power",), POWER),
    Field("energy_price", (), PRICE),
    Field("hyperedge", ("junction",)),
    Field("internal"),
    Field("external", ("peer",)),
    Field("type", ("role", "kind"), gathers="values"),
    Field(
        "status",
        (*_STATUSES, "power state", "connection state", "host state", "host status"),
        gathers="values",
    ),
    Field("maintenance", ("in maintenance", "maintenance mode", "in maintenance mode"), gathers="values"),
    *_OF_BOTH,
    qualifiers=(
        Qualifier(
            "%|percent|pct",
            _of_resources("used_percent")
            | {each.name: [f"{each.name.removesuffix('_percent')}_percent"] for each in _USAGE},
        ),
        Qualifier("used|in use|allocated|consumed|requested|reserved", _of_resources("used")),
        Qualifier("usage|util|utili[sz]ation|load", _of_resources("used_percent", "used")),
        Qualifier("free|unused|available|remaining", _of_resources("free")),
        Qualifier("total|installed|physical", _unchanged(*(each.name for each in RESOURCES))),
    ),
)


_CHAINS = ("sfc", "service chain", "service function chain", "vnfs", "vnf chain", "functions", "steps", "nfs")
_STEPS = ("vnf", "nf", "sf", "step", "function", "stage")
_TARGETS = ("destinations", "target nodes", "destination nodes", "egresses", "egress nodes")
_UPLINK = ("ul", "upload")
_DOWNLINK = ("downlink", "dl", "downstream", "download")
_RATES = ("bandwidth", "uplink", "upstream", "return")

REQUESTS = Vocabulary(
    Field(
        "id", ("request", "request id", "demand id", "flow id"), fallbacks=("name", "route id", "service id")
    ),
    SOURCE,
    TARGET,
    Field("targets", _TARGETS, instead_of="target"),
    Field(
        "bandwidth",
        ("bw", "rate", "demand", "traffic", "throughput"),
        RATE,
        fallbacks=("bitrate", "data rate", "traffic rate", "required bandwidth", "volume", "load", "value"),
        units={"path bandwidth": "Gbps"},  # GNPy's
        is_required=True,
        takes_lone_unit=True,
    ),
    Field("uplink", _UPLINK, RATE, instead_of="bandwidth"),
    Field("upstream", (), RATE, instead_of="bandwidth", is_lenient=True),  # it may also name a provider
    Field("return", _DOWNLINK, RATE),
    Field("max_part", ("part size", "max part size"), RATE, cautious=min, may_be_infinite=True),
    Field("priority", ("prio",), SIGNED_NUMBER, is_lenient=True),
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
    Field("max_round_trip", ("rtt", "max rtt"), DELAY, cautious=min, may_be_infinite=True),
    _TIME,
    qualifiers=(
        Qualifier(_ROUND_TRIP, {"max_delay": ["max_round_trip"]}),
        Qualifier(_ONE_WAY, _unchanged("max_delay")),
        Qualifier(_HIGHEST, _unchanged(*_RATES, "max_round_trip")),
        Qualifier(_AVERAGE, _unchanged(*_RATES), rank=10),
        Qualifier("|".join(("uplink", "upstream", *_UPLINK)), {"bandwidth": ["uplink"]}),
        Qualifier("|".join(("return", "reverse", *_DOWNLINK)), {"bandwidth": ["return"]}),
    ),
)
OUR_NAMES = {
    "bandwidth": "bandwidth_mbps",
    "return": "return_mbps",
    "max_part": "max_part_mbps",
    "max_delay": "max_delay_ms",
    "max_jitter": "max_jitter_ms",
}
"""The name of each field in a `Request`, where that name includes a unit."""

_GUESTS = ("instance", "vm", "virtual machine", "guest", "pod")
_HOSTS = (
    "hypervisor",
    "compute host",
    "compute node",
    "physical host",
    "esxi host",
    "vm host",
    "OS-EXT-SRV-ATTR:host",
)

INSTANCES = Vocabulary(
    Field(
        "name",
        (*_GUESTS, *(f"{each} name" for each in _GUESTS)),
        fallbacks=("display name", "id", "instance id", "vm id", "uuid"),
        is_required=True,
    ),
    Field(
        "host",
        _HOSTS,
        fallbacks=("hypervisor hostname", "server", "server id", "node", "node name", "runs on", "hostname"),
        is_required=True,
    ),
    Field(
        "type",
        ("vnf", "vnf type", "instance type", "flavor", "flavour", "flavor name", "flavour name"),
        fallbacks=("size", "function"),
    ),
    *RESOURCES,
    Field("resources", gathers="named"),
    Field("status", ("state", "power state", "vm state"), gathers="values"),
    qualifiers=(
        Qualifier("allocated|requested|provisioned|total", _unchanged(*(each.name for each in RESOURCES))),
    ),
)
