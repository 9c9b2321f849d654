"""The columns of the kernels' objective vectors. All are minimised, so shares served count negative."""

TERMS = (
    "energy_cost",
    "bandwidth",
    "latency",
    "traffic_load",
    "link_cost",
    "distance",
    "hops",
    "slo_cost",
    "throughput",
    "allocated_vnfs",
    "rejections",  # no objective, but every search steers by it
    "migrations",
    "fragmentation",
    "installation_cost",
    "resource_cost",
    "license_cost",
    "servers",
    "instances",
    "cpu",
    "power",
    "max_link_load",
    "max_link_utilization",
)
TERM_COUNT = len(TERMS)

ENERGY_COST = TERMS.index("energy_cost")
BANDWIDTH = TERMS.index("bandwidth")
LATENCY = TERMS.index("latency")
TRAFFIC_LOAD = TERMS.index("traffic_load")
LINK_COST = TERMS.index("link_cost")
DISTANCE = TERMS.index("distance")
HOPS = TERMS.index("hops")
SLO_COST = TERMS.index("slo_cost")
THROUGHPUT = TERMS.index("throughput")
ALLOCATED_VNFS = TERMS.index("allocated_vnfs")
REJECTIONS = TERMS.index("rejections")
MIGRATIONS = TERMS.index("migrations")
FRAGMENTATION = TERMS.index("fragmentation")
RESOURCE_COST = TERMS.index("resource_cost")
INSTANCES = TERMS.index("instances")
CPU = TERMS.index("cpu")
MAX_LINK_LOAD = TERMS.index("max_link_load")
MAX_LINK_UTILIZATION = TERMS.index("max_link_utilization")

# The terms before this one are sums over routes.
ROUTE_TERM_COUNT = FRAGMENTATION
