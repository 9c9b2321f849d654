"""The arrays that one thread changes: a placement, the costs that guide the search, and scratch space."""

from solvers.chains.kernels.data.dijkstra import Dijkstra, Labels
from solvers.chains.kernels.data.events import Events
from solvers.chains.kernels.data.indexed_set import IndexedSet
from solvers.chains.kernels.data.problem import (
    Cells,
    Constraints,
    Demand,
    FastestPaths,
    Groups,
    Limits,
    Measures,
    Network,
    Services,
    Supply,
)
from solvers.chains.kernels.data.protection import Pairing, Protection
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
)
from solvers.compiled.rng import Rng

ANY_TYPE = -1
ANY_SLOT = -2
WHOLE_SITE = -2  # any type, on any server of the node


class State(Struct):
    """A placement and its objective values. The sums in `totals` are always current; see `measure_peaks` for maxima."""

    totals: Floats
    routed: IndexedSet  # requests, in one group
    route_terms: FloatTable  # by request: what its route is charged
    latency: Floats  # by request; for a service, that of its slowest link
    target: SmallInts  # by request: where its route ends, or is being planned to end
    step_slot: SmallInts
    first_arc: Ints  # by request: where its space begins in `arcs`
    arcs: SmallInts
    segment_end: Ints  # by segment: where it ends in `arcs`
    load: Floats  # by channel
    crossings: SmallInts  # by channel: traversals that carry traffic
    link_users: SmallInts  # by link: all traversals; counted only if links are leased
    site_servers: SmallInts  # by node: its active servers
    free: FloatTable  # server, resource
    hosted: SmallInts  # by server: its instances
    cell_free: FloatTable  # cell, resource
    card_free: Floats  # by server, in Mbps
    slot_server: SmallInts
    slot_cell: SmallInts  # NONE for an instance that is in no cell
    users: SmallInts  # by slot
    first_user: SmallInts  # a slot's steps are a linked list
    next_user: SmallInts
    previous_user: SmallInts
    residual: FloatTable  # slot, dimension: the capacity that its instance has left
    running: IndexedSet  # slots that hold an instance, by type
    unsaturated: IndexedSet  # the running slots that have room for their type's smallest step
    vacant: IndexedSet  # by type: `type * servers + server` where one more instance fits


class Origins(Struct):
    """Says which slots stand for the instances of the previous placement. See `search.origins`."""

    slot: SmallInts  # by step: where it keeps its sessions; NONE if nowhere, and ANY_SLOT for a service's function
    cell: SmallInts  # by step: the NUMA cell that the slot must be in
    is_claimed: Bools  # by slot: whether it stands for a previous instance


class Costs(Struct):
    """The cost of each thing that a request can use: the objectives' coefficients times the current weights."""

    weights: Floats
    of_maximum: Floats  # by term: its weight, plus what it gets from the combinations that contain it
    of_site: Floats
    of_server: Floats
    of_instance: FloatTable  # type, server
    of_arc: Floats
    of_backup_arc: Floats
    of_arc_mbps: Floats
    of_loading: Floats  # by channel: the fixed charge for carrying any traffic
    of_link: Floats  # by link: the fixed charge for leasing it
    of_lease: Floats  # by link: how much of that charge a path pays now; see `set_lease`
    of_inner_traffic: float  # for each Mbps and ms between VNFs
    of_migration: float
    of_congestion: Floats  # by arc, for typical traffic, as loads stood when the weights were set
    of_delay: float  # what a millisecond usually costs, which is the unit of `URGENCIES`
    reward: Floats  # by request: what serving it on time is worth
    squarings: int  # a maximum over the channels is approximated by a p-norm with p = 2 ** squarings
    peak_load: float
    peak_utilization: float
    peak_latency: float
    weighs_peaks: bool
    weighs_link_peaks: bool
    weighs_leases: bool


class PathCache(Struct):
    """Tables of the cheapest and the fastest paths between nodes. A row is computed when it is first needed."""

    version: int
    arc_costs: FloatTable  # arc: the fixed cost and the cost per Mbps that the rows were computed for
    pruned: Network  # the network without the arcs that are on no cheapest path
    pruned_version: int
    row_version: Ints
    typical_cost: FloatTable
    sums: FloatCube  # row, node: fixed cost, cost per Mbps, delay
    last_arc: SmallIntTable
    weights_version: int
    direct_version: Ints  # by request: the `weights_version` of its `direct_score`
    direct_score: Floats


class Policy(Struct):
    """The settings that control how requests are inserted, and how the local search judges a move."""

    reuse_first: bool  # start an instance only if no running one can be used
    thorough: bool  # try harder before rejecting
    exact_first: bool  # embed a service with exact path costs, and not with estimates
    exact_last: bool  # try exact path costs before rejecting a service
    skips_backups: bool  # leave out the backups that are optional
    opening_share: float  # the share of a new instance's fixed charge that its first user pays
    waste_penalty: float  # the cost of leaving a whole instance's capacity unused
    closed_type: int  # the type that may not start on `closed_server`; may be ANY_TYPE or WHOLE_SITE
    closed_server: int
    partly_held: int  # the service that `Embedding.stays_on` is for, or NONE
    max_instances: SmallInts  # by type
    width: int  # the length of a step's candidate list
    goal_term: int  # a burst gains nothing by taking this term below `goal`
    goal: float
    speedup: float  # the share by which a route should beat the slowest, if `MAX_LATENCY` has a weight
    ceilings: Floats  # by limit
    sheds: bool  # whether a burst begins by rejecting requests until it is under the ceilings
    shadow_prices: Floats  # by limit: the part of its term's weight that only guides insertions
    ruled_out: BoolTable  # type, server: where no better placement has an instance


class Exchanges(Struct):
    """The cache of the exchange move: what each step's path costs through its own and its second-best instance."""

    first_of_type: SmallInts  # where its steps begin in `steps`
    steps: SmallInts
    noted_in: Ints  # by step, as are the next five: the number of the change in which they were cached
    before: SmallInts  # the node that the step's traffic comes from
    after: SmallInts
    cost: Floats
    next_cost: Floats  # through the second-best instance
    next_slot: SmallInts
    seen_on: SmallInts  # by slot: the server that it ran on when the cache was last refreshed
    gain: Floats  # by slot: what closing it would save


class StageGraph(Struct):
    """The multi-stage graph of one request, whose columns are the candidate servers of each step.

    Row 0 is the source, row `k + 1` is step `k`, and the last row is the target.
    """

    size: SmallInts
    server: SmallIntTable
    slot: SmallIntTable  # NONE for a new instance
    node: SmallIntTable
    step_cost: FloatTable  # of running the step there
    rank: FloatTable  # the estimated cost by which the candidates are chosen
    cost: FloatTable  # of the cheapest path from the source to here
    delay: FloatTable
    previous: SmallIntTable
    column_of: SmallInts  # by server, in the row being filled
    bans: Ints  # by server: one bit for each row that may not use it
    has_bans: bool
    chosen: SmallInts  # by row: the column on the cheapest path through the graph
    budget: float  # the link delay that the plan keeps to
    targets: SmallInts  # the request's targets, in the order in which to try them
    target_cost: Floats  # by node


class Embedding(Struct):
    """The working arrays of the search for a network service's servers. The tables are by function and server."""

    is_exact: bool  # whether path costs come from a search of the residual network, and not from tables
    searches_paths: bool
    alone: FloatTable  # the cost of the function there, with its links to nodes
    below: FloatTable  # the least cost of the subtrees under the function
    given_parent: FloatTable  # by the parent's server: the least cost of the function's subtree and link
    key: FloatTable  # a lower bound on the cost of the whole service; infinite once tried
    spent: Floats  # by function: the cost of the functions before it
    ahead: Floats  # by function: a lower bound on its cost plus that of the later functions
    best: SmallInts  # by function: a server, as is the next
    stays_on: SmallInts
    value: Floats  # scratch, by server, as is the next
    order: SmallInts


class UndoLog(Struct):
    """The data that is needed to undo the current change to a placement. Saved routes are laid out as in `State`."""

    change: int  # the number of the current change
    touched_in: Ints  # by request: the last change that it was part of
    requests: SmallInts
    size: int
    was_routed: Bools
    step_slot: SmallInts
    step_server: SmallInts
    step_cell: SmallInts
    arcs: SmallInts
    segment_end: Ints
    totals: Floats
    held: SmallInts  # slots that run even without a user
    held_count: int
    stopped: SmallInts  # by type
    keys: Floats  # by request: the order of reinsertion


class Workspace(Struct):
    """The first argument of every chain kernel: the shared problem, and one thread's own placement and arrays."""

    network: Network
    fastest: FastestPaths
    supply: Supply
    cells: Cells
    groups: Groups
    demand: Demand
    measures: Measures
    services: Services
    constraints: Constraints
    protection: Protection
    events: Events
    limits: Limits
    state: State
    origins: Origins
    costs: Costs
    path_cache: PathCache
    policy: Policy
    stages: StageGraph
    embedding: Embedding
    labels: Labels
    pairing: Pairing
    exchanges: Exchanges
    undo: UndoLog
    dijkstra: Dijkstra
    nearest_target: SmallInts  # by request
    scratch_terms: Floats
    tier_gain: Floats  # by tier: scratch space, which is 0 between uses
    pending: Floats  # by limit: what the requests that still await reinsertion add to it as rejections
    allowed: Floats  # by limit: the most that its term may be after the current insertion
    penalties: Floats  # by node
    marks: Ints  # by node: equal to `mark` if visited
    mark: int
    rng: Rng
    work: int  # roughly, insertions so far: a clock that is the same on every machine
    halt: Ints  # its one element is set when the search must end
