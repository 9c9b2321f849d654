"""A topology and its deployments as flat arrays, and the arrays that the search changes.

A flow is a route, a backup or a virtual link. A place is a server or one of its NUMA cells; the cells are numbered
after the servers. The instances, flows and segments of one deployment are numbered consecutively.
"""

from solvers.compiled import (
    Bools,
    BoolTable,
    FloatCube,
    Floats,
    FloatTable,
    Ints,
    SmallInts,
    SmallIntTable,
    Struct,
    inline,
    view,
)
from solvers.compiled.rng import Rng

NONE = -1
UNLIMITED = 1e300
MEASURES = 3  # the delay of a path, and two other sums that may have a bound
DELAY = 0
GOAL = 0  # the row of `Coefficients` that holds the rebalancing's weighted objectives
MAX_LOAD, MAX_UTILIZATION, MAX_LATENCY = range(3)
LINK_LEVEL, SERVER_LEVEL, NODE_LEVEL = range(3)  # of protection

KEEP, FOLLOW, SEARCH = range(3)
"""How a flow is routed: on its last paths if possible, on its `wanted` paths if possible, or on new paths."""
BARRED, GROUPED, NO_ROOM, NO_PATH, OVER_BOUND, OVER_LIMIT, OVER_BUDGET, POSSIBLE = range(8)
"""What prevents a move, in the order in which it is tested."""


class Lists(Struct):
    """A list of numbers for each item."""

    first: SmallInts
    items: SmallInts


class Network(Struct):
    """Link `l` is the arcs `2l` (source to target) and `2l + 1`. A channel has the number of its first arc."""

    arcs_out: Lists  # by node
    head: SmallInts  # by arc, as are the next two
    channel: SmallInts
    measures: FloatTable
    capacity: Floats  # by channel, with a tolerance for rounding
    inverse_capacity: Floats  # 0 if unlimited
    risks: Lists  # by link: its risk groups
    is_drained: Bools  # by link
    is_closed: BoolTable  # outage, link: whether it may get no new traffic


class Servers(Struct):
    node: SmallInts
    at_node: Lists
    first_cell: SmallInts  # by server: the place at which its cells begin
    offers: FloatTable  # place, resource; the network cards count as a resource
    fill_per_unit: FloatTable  # server, resource: the share of the server that one unit fills
    risks: Lists
    is_drained: Bools
    is_closed: BoolTable  # outage, server: whether it may get no new instance
    natives: Lists  # by server: the instances that run on it at the start


class Instances(Struct):
    deployment: SmallInts
    needs: FloatTable  # instance, resource
    size: Floats  # roughly, the share of a server that it fills
    needs_cell: Bools
    mask: SmallInts  # its row of `permits`
    permits: BoolTable  # mask, server
    priced_type: SmallInts  # its index in `Coefficients.of_type`, or NONE
    steps: SmallInts  # the migrations that moving it counts as
    is_fixed: Bools
    flows: Lists
    groups: Lists


class Groups(Struct):
    """The placement groups, and the affinity or anti-affinity of each request."""

    members: Lists  # an instance, or `-1 - server` for a member that a pending deployment will have there
    together: Bools
    row: SmallInts  # of `domain`
    domain: SmallIntTable  # row, server; NONE if the server lacks the label


class Flows(Struct):
    deployment: SmallInts
    first_segment: SmallInts
    source: SmallInts  # the node where it begins, unless that is an instance
    targets: Lists  # the nodes where it may end, unless that is an instance
    back_mbps: Floats
    is_backup: Bools
    partner: SmallInts  # a route's backup or a backup's route, or NONE
    level: SmallInts
    region: SmallInts  # its row of `in_region`
    in_region: BoolTable  # region, node
    is_simple: Bools
    is_fixed: Bools
    most: FloatTable  # flow, measure: the bounds on its links' sums
    late_after: Floats  # the link delay beyond which it pays its penalty
    processing_ms: Floats
    ends: SmallIntTable  # segment, side: the instance at that end, or NONE
    mbps: Floats  # by segment
    inner_mbps: Floats  # by segment: the traffic that counts as between VNFs
    typical_mbps: float


class Deployments(Struct):
    first_instance: SmallInts
    first_flow: SmallInts
    first_limit: SmallInts
    outage: SmallInts  # its row of the tables `is_closed`
    server_share: SmallInts  # an index in `shares`, as is the next
    link_share: SmallInts
    shares: Floats  # the distinct shares of a capacity that deployments may fill, in ascending order
    dependent: SmallInts  # the deployments with a limit on an objective that others' moves can raise


class Coefficients(Struct):
    """The coefficients of sums on the events that a move can change. Each row is the goal, or a limited objective."""

    of_arc: FloatTable  # row, arc; with the visit to its head
    of_backup_arc: FloatTable
    of_mbps: FloatTable
    of_inner: Floats  # by row: for each Mbps and ms between VNFs
    of_visit: FloatTable  # row, node
    of_lease: FloatTable  # row, link
    of_site: FloatTable
    of_server: FloatTable
    of_resource: FloatCube  # row, server, resource
    of_type: FloatCube  # row, priced type, server
    of_lateness: FloatTable  # row, flow
    of_peaks: Floats  # the goal's factor on each maximum
    of_migration: float  # in the goal


class Limits(Struct):
    """The deployments' own limits. Each table has a row for each limit."""

    of_sums: FloatTable  # the factor on each row of `Coefficients`
    of_peaks: FloatTable
    of_migration: Floats
    of_idle: FloatTable  # the price of each idle resource on the deployment's servers
    of_idle_mbps: Floats
    most: Floats
    at_start: Floats  # `most`, or the value at the start if that is higher
    ceiling: Floats  # `most`, or the least value since the start if that is higher


class Layout(Struct):
    """Where the instances run, and which paths the segments take."""

    server: SmallInts  # NONE while an instance is removed
    cell: SmallInts  # a place, or NONE
    arcs: SmallIntTable  # segment, hop
    hops: SmallInts


class Loads(Struct):
    used: FloatTable  # place, resource
    mbps: Floats  # by channel
    hosted: SmallInts  # by server: its instances
    site_servers: SmallInts  # by node: its active servers
    crossings: SmallInts  # by link


class Totals(Struct):
    sums: Floats  # by row of `Coefficients`
    guide: float  # smooth stand-ins for the fixed charges and the maxima
    undrained: int  # the instances and flows that are still on a drained part
    moves: int
    migrations: int
    rerouted: int


class State(Struct):
    loads: Loads
    at_start: Loads
    held: Loads  # what the present step has left, but holds until it is confirmed
    totals: Totals
    fill: Floats  # by server
    server_users: SmallIntTable  # server, share: the instances whose deployment has that share
    channel_users: SmallIntTable
    first_hosted: SmallInts  # the instances on a server are a linked list
    next_hosted: SmallInts
    previous_hosted: SmallInts
    delay: Floats  # by flow, on its links
    migrations: SmallInts  # by deployment
    peaks: Floats  # the maxima when they were last measured


class Change(Struct):
    """The instances and flows that the present change has removed. `Workspace.saved` has where they were."""

    number: int
    instances: SmallInts
    instance_count: int
    instance_in: Ints  # by instance: the last change that removed it
    flows: SmallInts
    flow_count: int
    flow_in: Ints
    routing: SmallInts  # by flow: KEEP, FOLLOW or SEARCH
    routed_count: int
    totals: Totals  # as they were before it
    banned_server: int
    banned_node: int
    banned_link: int
    favoured_server: int  # its fixed charges are ignored while servers are chosen
    removes_partners: bool
    avoids_drain: bool  # whether a flow may not even keep a drained link
    obstacle: int  # what made the change fail
    bottleneck: int  # a link that a path search has lately found too full


class Policy(Struct):
    is_safe: bool  # whether each change must fit beside what it replaces
    is_exact: bool  # whether the score has the true maxima and no guide
    packing: float  # how strongly the guide favours full servers, from 0 to 1
    move_cost: float
    temperature: float
    most_migrations: int
    checks_dependent: (
        bool  # whether a change is also checked against the limits of deployments that it leaves alone
    )


class PathSearch(Struct):
    """The arrays of the A* search, and a cache of its distance tables."""

    base_cost: Floats  # by arc: a small cost that prefers fast paths
    table_node: SmallInts  # by row: the node whose distances it holds
    tables: FloatCube  # row, cost or delay, node
    weights: Floats  # of each measure in the present search, besides the goal
    goal_weight: float
    noise: float
    cost: Floats  # by node, as are the next four
    last_arc: SmallInts
    reached_in: Ints
    visited_in: Ints  # equals `flow_mark` if the flow's simple path may not enter it
    search: int
    heap_key: Floats
    heap_node: SmallInts
    heap_size: int
    flow_mark: int
    shared_in: Ints  # by link, node, server and risk group: equals `flow_mark` if the partner uses it


class Focus(Struct):
    """Lists of the parts that moves should look at. They are refreshed now and then, so they may be out of date."""

    moved: SmallInts
    moved_count: int
    draining: SmallInts  # an instance, or `-1 - flow`
    draining_count: int
    active: SmallInts  # the active servers, with those that have room first
    active_count: int
    roomy_count: int
    least_needs: Floats
    candidates: SmallInts
    candidate_cost: Floats
    candidate_count: int


class Workspace(Struct):
    network: Network
    servers: Servers
    instances: Instances
    groups: Groups
    flows: Flows
    deployments: Deployments
    coefficients: Coefficients
    limits: Limits
    background: Loads  # what pending deployments hold
    now: Layout
    saved: Layout
    home: Layout  # what really runs; a move is any difference from it
    wanted: Layout  # `home` while a better layout is searched, and that layout while the moves are ordered
    state: State
    change: Change
    policy: Policy
    search: PathSearch
    focus: Focus
    marks: Ints  # scratch, by channel or by server: equals `mark` if it has been counted
    mark: int
    others_mbps: Floats  # scratch, by channel
    scratch_sums: Floats
    levels: Floats  # by limit: its objective's value when it was last measured
    awaited: Bools  # by server: whether an instance is due to move there
    detours: SmallInts  # by instance and then by flow: how often it has stepped aside
    rng: Rng


@view
def listed(lists: Lists, item: int) -> SmallInts:
    return lists.items[lists.first[item] : lists.first[item + 1]]


@view
def path_of(layout: Layout, segment: int) -> SmallInts:
    return layout.arcs[segment, : layout.hops[segment]]


@inline
def tail(network: Network, arc: int) -> int:
    return int(network.head[arc ^ 1])
