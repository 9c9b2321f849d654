"""A data-centre problem as flat arrays, and what one thread changes."""

from solvers.compiled import Bools, Floats, FloatTable, Ints, SmallInts, SmallIntTable, Struct
from solvers.compiled.rng import Rng

NONE = -1
LATENCY, LOSS, POWER = range(3)


class Site(Struct):
    """Shared by all threads. Nodes below `servers` are servers, and the others switches."""

    servers: int
    first_link: SmallInts  # by node: where its neighbours begin
    neighbours: SmallInts
    gateway: SmallInts  # by server: its switch if it has no other link, else itself
    capacity: float
    devices: FloatTable  # a row for servers and one for switches: rate, queue length, idle watts, busy watts
    first_vnf: SmallInts  # by service
    arrival_rate: Floats
    service_size: Floats
    service_strain: Floats  # the sum of its VNFs' utilisations with one replica
    size: Floats  # by VNF
    rate: Floats
    queue_length: Ints


class Routes(Struct):
    """A cache of the shortest paths between gateways. A route is a range of stops and a range of hops."""

    keys: Ints
    spans: SmallIntTable  # by key: the first and last stop, and the first and last hop
    count: int
    stop_node: SmallInts  # from one gateway to the other, in the order of distance
    stop_share: Floats  # of the paths, those that pass it
    stops: int
    hop_ends: SmallIntTable  # places among the route's stops
    hop_share: Floats  # of the paths into its end, those that come this way
    hops: int


class Probe(Struct):
    """Scratch space for breadth-first searches. Tables have a row for each end of a two-way search."""

    mark: int
    seen: Ints  # by node: `mark` if reached from the first end, `mark + 1` if from the second
    depth: SmallInts
    paths: FloatTable  # by node: from the start, and to the goal
    place: SmallInts
    queue: SmallIntTable
    edges: SmallIntTable  # from, to
    survival: Floats


class Traffic(Struct):
    """What flows through each node, and the objectives that follow. The loss at a node is as last settled."""

    model: int
    totals: Floats
    users: SmallInts
    arrivals: Floats
    visits: Floats  # its weight in the mean latency
    log_idle: Floats  # of the VNFs on a server
    loss: Floats
    latency_part: Floats
    power_part: Floats
    lossy: bool  # whether any node drops packets
    unsettled: bool  # whether a node's loss has changed since
    touched: SmallInts
    touched_count: int
    is_touched: Bools


class Workspace(Struct):
    site: Site
    routes: Routes
    probe: Probe
    traffic: Traffic
    rng: Rng
    halt: Ints
    free: Floats  # by server
    copies: SmallInts  # by service
    first_replica: SmallInts  # a service's replicas are a linked list, and so are the unused numbers
    next_replica: SmallInts
    spare_replica: int
    replicas: int
    hosts: SmallIntTable  # replica, VNF
    saved: SmallInts  # the hosts of a replica that may have to go back
    rover: int  # where the last search of all servers ended
