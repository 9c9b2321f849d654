"""A problem as flat arrays. Threads share these and never change them."""

from solvers.compiled import (
    Bools,
    BoolTable,
    FloatCube,
    Floats,
    FloatTable,
    SmallInts,
    SmallIntTable,
    Struct,
    inline,
)

NONE = -1
UNLIMITED = 1e300  # finite, so that it may be multiplied by zero
MEASURES = 3
LINK_DELAY, JITTER, HOPS = range(MEASURES)


class Network(Struct):
    """Link `l` is the arcs `2l` (source to target) and `2l + 1`. A channel has the number of its first arc."""

    first_out: SmallInts  # by node: where its arcs begin in `arcs_out`
    arcs_out: SmallInts
    head: SmallInts  # by arc, as are the next two
    channel: SmallInts
    delay: Floats
    limit: Floats  # by channel: capacity plus tolerance
    inverse_capacity: Floats  # 0 if unlimited


class FastestPaths(Struct):
    """The fastest paths from each node where a segment can begin or end."""

    row: SmallInts  # by node: its row in the tables
    least_delay: FloatTable
    last_arc: SmallIntTable  # the arc by which the fastest path reaches a node


class Supply(Struct):
    """Servers and VNF types. Each type owns a range of slots, one for each instance that it could have."""

    node: SmallInts
    offers: FloatTable  # server, resource
    takes: FloatTable  # type, resource
    allows: BoolTable  # type, server
    first_slot: SmallInts
    slot_type: SmallInts
    capacity: FloatTable  # type, dimension: Mbps, then the resources that steps take
    inverse_capacity: FloatTable
    least_need: FloatTable  # the smallest that any step takes


class Demand(Struct):
    """Requests, backups, and then services, whose steps are functions and whose segments are virtual links.

    Steps and segments are numbered through. A service's source and target are just some node that it is near.
    """

    source: SmallInts
    target: SmallInts
    owner: SmallInts  # itself, or for a backup the request that it protects
    first_step: SmallInts
    first_segment: SmallInts
    step_type: SmallInts
    step_request: SmallInts
    need: FloatTable  # step, dimension
    mbps: Floats  # by segment
    requested_mbps: Floats  # by request, as are the next four
    processing_ms: Floats
    hard_budget: Floats  # the link delay that must not be passed
    soft_budget: Floats  # the link delay beyond which the request is late
    size: Floats  # about how many instances its steps fill, or the like of what limits allow; never 0
    typical_mbps: float
    simple_paths: bool
    distinct_instances: bool


class Measures(Struct):
    """What a path can have bounds on. A chain's delay is in `Demand`."""

    of_arc: FloatTable  # arc, measure
    of_chain: FloatTable  # request, measure: the most jitter and hops
    is_strict: Bools  # by request: whether it is a chain that has either bound
    least: FloatCube  # as `FastestPaths.least_delay`, for jitter and for hops; empty if nothing bounds them


class Services(Struct):
    """The graphs of the network services. The tables have rows for the chains' steps and segments too."""

    first: int  # the number of the first, among the requests
    end_step: SmallIntTable  # segment, side: the step at that end, or NONE
    end_node: SmallIntTable  # else the node
    most: FloatTable  # segment, measure: a virtual link's bounds
    links: SmallIntTable  # step: where the segments that join it to nodes and earlier steps begin and end
    parent_link: SmallInts  # by step: which of those is in the spanning tree, or NONE
    degree: SmallInts  # by step: the ends of links that are at it
    exact_tries: int  # for a thorough insertion; 0 if the problem is too large to price every way exactly


class Constraints(Struct):
    """What the operator, and the placement being replaced, ask of each step and request."""

    step_class: SmallInts
    permits: BoolTable  # class, server
    pin: SmallInts  # by step: the server that it must stay on, or NONE
    together: SmallInts  # by request: the row of `domain` in which its steps must agree, or NONE
    apart: SmallInts  # the row in which they must all differ
    domain: SmallIntTable  # label, server
    region: SmallInts  # by request: the row of `in_region` that its route must keep to, or NONE
    in_region: BoolTable  # region, node
    home: SmallInts  # by step: the server that it ran on, or NONE
    must_serve: Bools  # by request: it may be moved, but not dropped
    frozen: Bools  # by request: its route may not change
    restricts: bool  # whether any step is barred from any server
    share_instances: bool


class Limits(Struct):
    """The ceilings on sums. Those on maxima are part of the channels' limits and the delay budgets.

    The tables have a row for each limit. They hold the least that something adds to its term, so that what is
    sure to pass a ceiling need not be tried.
    """

    terms: SmallInts
    most: Floats
    of_instance: FloatCube  # limit, type, server
    of_server: FloatTable
    of_route: FloatTable  # limit, request
    of_rejection: FloatTable  # exact: a request's price while it has no route
    see_peaks: bool  # whether any term has a maximum among its parts


@inline
def tail(network: Network, arc: int) -> int:
    return int(network.head[arc ^ 1])
