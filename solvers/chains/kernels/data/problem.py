"""A placement problem as flat arrays. All threads share these arrays and never change them."""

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
    view,
)

NONE = -1
UNLIMITED = 1e300  # finite, so that it may be multiplied by zero
MEASURES = 3
LINK_DELAY, JITTER, HOPS = range(MEASURES)


class Network(Struct):
    """The topology as a directed graph.

    Link `l` is the arcs `2l` (source to target) and `2l + 1`. A channel has the number of its first arc.
    """

    first_out: SmallInts  # by node: where its arcs begin in `arcs_out`
    arcs_out: SmallInts
    head: SmallInts  # by arc, as are the next two
    channel: SmallInts
    delay: Floats
    limit: Floats  # by channel: capacity plus tolerance
    inverse_capacity: Floats  # 0 if unlimited
    follows_igp: bool  # if not, the next three are empty
    metric: Floats  # by arc
    igp_row: SmallInts  # by node at which a segment can begin: its row in `least_metric`
    least_metric: FloatTable


class FastestPaths(Struct):
    """Tables of the least-delay paths from each node where a segment can begin or end."""

    row: SmallInts  # by node: its row in the tables
    least_delay: FloatTable
    last_arc: SmallIntTable  # the arc by which the fastest path reaches a node


class Supply(Struct):
    """The servers and the VNF types. Each type owns a range of slots, one for each instance that it could have."""

    node: SmallInts
    offers: FloatTable  # server, resource
    takes: FloatTable  # type, resource
    allows: BoolTable  # type, server
    card_mbps: Floats  # by server: the traffic that may enter its instances
    first_slot: SmallInts
    slot_type: SmallInts
    capacity: FloatTable  # type, dimension: Mbps, then the resources that steps take
    inverse_capacity: FloatTable
    least_need: FloatTable  # type, dimension: the least that any step takes


class Cells(Struct):
    """The NUMA cells of all servers, numbered consecutively. There are none unless some VNF type is bound to a cell."""

    first: SmallInts  # by server: where its cells begin
    offers: FloatTable  # cell, resource
    takes: FloatTable  # type, resource
    binds: Bools  # by type: whether an instance must lie in one cell, on a server that has cells


class Groups(Struct):
    """The placement groups. What the members of other deployments rule out is in `Constraints.permits`."""

    first_of_step: SmallInts  # by step: where its groups begin in `of_steps`
    of_steps: SmallInts
    first_member: SmallInts  # by group: where its steps begin in `members`
    members: SmallInts
    together: Bools  # by group, as is the next
    row: SmallInts  # its row of `domain`
    domain: SmallIntTable  # row, server


class Demand(Struct):
    """The traffic to place: first the requests, then their backups, and then the network services.

    A service's steps are its functions, its segments are its virtual links, and its source and target are any node that
    it is near. Steps and segments are numbered consecutively over all requests.
    """

    source: SmallInts
    first_target: SmallInts  # by request: where the nodes at which its route may end begin in `targets`
    targets: SmallInts
    owner: SmallInts  # by request: the request itself, or for a backup the request that it protects
    first_step: SmallInts
    first_segment: SmallInts
    step_type: SmallInts
    step_request: SmallInts
    need: FloatTable  # step, dimension
    mbps: Floats  # by segment: towards the target, or in each direction of a virtual link
    return_mbps: Floats  # by request, as are the next seven: what comes back along a chain's whole route
    requested_mbps: Floats  # in both directions together
    tier: SmallInts  # 0 for the lowest priority, and then 1, 2 and so on; see `arrays.tiers`
    worth: Floats  # what serving it adds to its tier
    processing_ms: Floats
    hard_budget: Floats  # the link delay that must not be exceeded
    soft_budget: Floats  # the link delay beyond which the request is late
    size: Floats  # roughly how many instances, or what share of the limits, the request needs; never 0
    typical_mbps: float
    total_mbps: float  # of all requests and services, without the backups
    has_tiers: bool
    simple_paths: bool
    distinct_instances: bool


class Measures(Struct):
    """The delay, jitter and hops of arcs, and the chains' bounds on jitter and hops. Delay bounds are in `Demand`."""

    of_arc: FloatTable  # arc, measure
    of_chain: FloatTable  # request, measure: the most jitter and hops
    is_strict: Bools  # by request: whether it is a chain with a bound on jitter or hops
    least: FloatCube  # as `FastestPaths.least_delay`, for jitter and for hops; empty if nothing bounds them


class Services(Struct):
    """The graphs of the network services. The tables have rows for the chains' steps and segments too."""

    first: int  # the request number of the first service
    end_step: SmallIntTable  # segment, side: the step at that end, or NONE
    end_node: SmallIntTable  # segment, side: the node at that end, if no step is there; for a chain, its first target
    most: FloatTable  # segment, measure: a virtual link's bounds
    links: SmallIntTable  # step: where the segments that join it to nodes and earlier steps begin and end
    parent_link: SmallInts  # by step: which of those segments is in the spanning tree, or NONE
    degree: SmallInts  # by step: how many virtual links end at it
    exact_tries: int  # the tries of a thorough insertion; 0 if the problem is too large for exact path costs
    is_exact_cheap: bool  # whether every thorough insertion can afford exact path costs


class Constraints(Struct):
    """The constraints on each step and request, from the operator and from the placement that is being replaced."""

    step_class: SmallInts
    permits: BoolTable  # class, server
    pin: SmallInts  # by step: the server that it must stay on, or NONE
    cell: SmallInts  # by step: the cell in which a new instance for it should start if that has room, or NONE
    together: SmallInts  # by request: the row of `domain` in which its steps must agree, or NONE
    apart: SmallInts  # by request: the row of `domain` in which its steps must all differ
    domain: SmallIntTable  # label, server
    region: SmallInts  # by request: the row of `in_region` that its route must keep to, or NONE
    in_region: BoolTable  # region, node
    home: SmallInts  # by step: the server that it ran on, or NONE
    must_serve: Bools  # by request: it may be moved, but not dropped
    frozen: Bools  # by request: its route may not change
    restricts: bool  # whether any step is barred from any server
    share_instances: bool


class Limits(Struct):
    """The user's upper limits on objectives that are sums.

    Limits on maxima are part of the channels' capacities and the delay budgets instead. The tables have a row for each
    limit. They hold the least that a choice adds to the limited term, so that a choice that is sure to exceed the limit
    need not be tried.
    """

    terms: SmallInts
    most: Floats
    of_instance: FloatCube  # limit, type, server
    of_server: FloatTable
    of_route: FloatTable  # limit, request
    of_rejection: FloatTable  # limit, request: exactly what the request adds while it has no route
    see_peaks: bool  # whether any term has a maximum among its parts


@inline
def tail(network: Network, arc: int) -> int:
    return int(network.head[arc ^ 1])


@view
def targets_of(demand: Demand, request: int) -> SmallInts:
    return demand.targets[demand.first_target[request] : demand.first_target[request + 1]]


@inline
def has_choice_of_target(demand: Demand, request: int) -> bool:
    return bool(demand.first_target[request + 1] - demand.first_target[request] > 1)


@view
def groups_of_step(groups: Groups, step: int) -> SmallInts:
    return groups.of_steps[groups.first_of_step[step] : groups.first_of_step[step + 1]]


@view
def members_of_group(groups: Groups, group: int) -> SmallInts:
    return groups.members[groups.first_member[group] : groups.first_member[group + 1]]
