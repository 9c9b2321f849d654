"""What files call the fields of nodes and links. docs/reference/topology-files.md lists the main names."""

from app.formats.parsing.units import CORES, DELAY, LENGTH, NUMBER, POWER, PRICE, RATE, SIZE
from app.formats.records.ends import SOURCE, TARGET, of_end
from app.formats.records.vocabulary import Field, Vocabulary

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
        # The Topology Zoo's, and NetBox's.
        units={"link speed raw": "bps", "commit rate": "kbps", "port speed": ""},
        cautious=min,
        may_be_infinite=True,
        takes_lone_unit=True,
    ),
    Field("reverse_capacity", ("link bkwd cap",), RATE, cautious=min, may_be_infinite=True),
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
    Field("cost_per_mbps", (), NUMBER, ("routing cost",)),
    *(Field(f"{end.name}_latitude", of_end(end, "latitude", "lat")) for end in (SOURCE, TARGET)),
    *(
        Field(f"{end.name}_longitude", of_end(end, "longitude", "lon", "lng", "long"))
        for end in (SOURCE, TARGET)
    ),
    Field("duplex"),
    Field(
        "label", ("link label", "link type", "link note", "type", "circuit type", "media"), gathers="values"
    ),
    Field("status", ("state", *_STATUSES), gathers="values"),
    Field("key", ("directed",), gathers="values"),
    *_OF_BOTH,
)

RESOURCES = (
    Field(
        "cpu",
        ("cpus", "vcpu", "vcpus", "cores", "node cap"),
        CORES,
        ("num cpus", "cpu count"),
        cautious=min,
        may_be_infinite=True,
    ),
    Field("ram", ("memory", "mem"), SIZE, cautious=min, may_be_infinite=True),
    Field("storage", ("disk",), SIZE, ("disk space", "ssd", "hdd"), cautious=min, may_be_infinite=True),
    Field("gpu", ("gpus",), NUMBER, cautious=min, may_be_infinite=True),
)
LABELS = (
    Field("country", fallbacks=("country code",)),
    Field("region"),
    Field("zone", fallbacks=("availability zone", "az")),
    Field("vim_account_id", fallbacks=("vim account", "vim id")),
)
NAMING = ("id", "label", "name", "site")
"""The fields that may name a node, in order."""
NODES = Vocabulary(
    Field("id", fallbacks=("node id", "node", "site id", "code", "site code", "key")),
    Field("label"),
    Field("name", fallbacks=("node name", "site name", "device name")),
    Field("site", fallbacks=("device", "router", "hostname", "host", "pop", "city", "location")),
    Field("longitude", ("lon", "lng", "long")),
    Field("latitude", ("lat",)),
    Field("lat_lon", ("lat lng", "lat long", "gps")),
    Field("lon_lat", ("lng lat",)),
    Field("pos", fallbacks=("position", "coordinates", "coords")),
    Field("x"),
    Field("y"),
    *RESOURCES,
    Field("resources", gathers="named"),
    *LABELS,
    Field("labels", gathers="named"),
    Field("idle_w", ("idle power",), POWER),
    Field("max_w", ("max power",), POWER),
    Field("energy_price", (), PRICE),
    Field("hyperedge", ("junction",)),
    Field("internal"),
    Field("external", ("peer",)),
    Field("type", ("role", "kind"), gathers="values"),
    Field("status", _STATUSES, gathers="values"),
    *_OF_BOTH,
)
