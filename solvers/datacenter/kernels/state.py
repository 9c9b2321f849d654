"""A data-centre problem as flat arrays, and the workspace that one thread changes."""

from solvers.compiled import Bools, Floats, FloatTable, Ints, SmallInts, SmallIntTable, Struct
from solvers.compiled.rng import Rng

NONE = -1
LATENCY, LOSS, POWER = range(3)
SERVER, SWITCH = range(2)  # the rows of `devices`
RATE, QUEUE_LENGTH, IDLE_W, BUSY_W = range(4)  # the columns of `devices`
FIRST_STOP, END_STOP, FIRST_HOP, END_HOP = range(4)  # the columns of `spans`
FORWARD, BACKWARD = range(2)  # the sides of a two-way search: from the start, and from the goal


class ProblemArrays(Struct):
    """The data-centre problem, which all threads share. The first `servers` nodes are servers, the rest switches."""

    servers: int
    first_link: SmallInts  # by node: where its neighbours begin
    neighbours: SmallInts
    gateway: SmallInts  # by server: its switch if it has no other link, else itself
    server_capacity: float
    devices: FloatTable
    first_vnf: SmallInts  # by service
    arrival_rate: Floats
    service_size: Floats
    service_utilization: Floats  # the sum of its VNFs' utilisations with one replica
    size: Floats  # by VNF
    rate: Floats
    queue_length: Ints


class RouteCache(Struct):
    """A cache of the shortest paths between gateways. A route is a range of stops (nodes) and of hops (edges)."""

    keys: Ints
    spans: SmallIntTable  # by key: where its stops and its hops begin and end
    count: int
    stop_node: SmallInts  # from one gateway to the other, in the order of distance
    stop_share: Floats  # the share of the route's paths that pass the stop
    stops: int
    hop_ends: SmallIntTable  # places among the route's stops
    hop_share: Floats  # the share of the paths into the hop's end that use this hop
    hops: int


class BreadthFirstSearch(Struct):
    """Scratch space for breadth-first searches. Tables have a row for each side of a two-way search."""

    mark: int  # rises with each search, so that `seen` need not be cleared
    seen: Ints  # by node: `mark` plus the side that reached it
    depth: SmallInts
    paths: FloatTable  # by node: from the start, and to the goal
    place: SmallInts  # by node: its place among the route's stops
    queue: SmallIntTable
    edges: SmallIntTable  # from, to
    survival: Floats  # by stop: the share of the packets that get so far


class Traffic(Struct):
    """The traffic through each node, and the resulting objective values. `loss` is as `settle` last computed it."""

    model: int
    totals: Floats
    users: SmallInts  # by node, as are the arrays below
    arrivals: Floats
    visits: Floats  # the node's weight in the mean latency
    log_idle: Floats  # of the VNFs on a server
    loss: Floats
    latency_part: Floats
    power_part: Floats
    lossy: bool  # whether any node drops packets
    unsettled: bool  # whether a node's loss has changed since the last `settle`
    touched: SmallInts  # the nodes whose traffic has changed
    touched_count: int
    is_touched: Bools


class Workspace(Struct):
    """One thread's data-centre placement, with its scratch space."""

    arrays: ProblemArrays
    routes: RouteCache
    bfs: BreadthFirstSearch
    traffic: Traffic
    rng: Rng
    halt: Ints
    free: Floats  # by server
    replica_counts: SmallInts  # by service
    first_replica: SmallInts  # a service's replicas are a linked list, and so are the unused numbers
    next_replica: SmallInts
    spare_replica: int
    replicas: int
    hosts: SmallIntTable  # replica, VNF
    saved_hosts: SmallInts  # the hosts of a replica that may have to go back
    scan_from: int  # where the last search of all servers ended
