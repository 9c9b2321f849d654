"""What one thread changes: a placement, the prices that steer it, and scratch space."""

from solvers.chains.kernels.data.dijkstra import Dijkstra
from solvers.chains.kernels.data.events import Events
from solvers.chains.kernels.data.indexed_set import IndexedSet
from solvers.chains.kernels.data.labels import Labels
from solvers.chains.kernels.data.problem import (
    Constraints,
    Demand,
    FastestPaths,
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
WHOLE_SITE = -2  # any type, on any server of the node


class State(Struct):
    """A placement and its objectives. `totals` is always current, but for the maxima: see `measure_peaks`."""

    totals: Floats
    routed: IndexedSet  # requests, in one group
    route_terms: FloatTable  # by request: what its route is charged
    latency: Floats  # by request; for a service, that of its slowest link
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
    slot_server: SmallInts
    users: SmallInts  # by slot
    first_user: SmallInts  # a slot's steps are a linked list
    next_user: SmallInts
    previous_user: SmallInts
    residual: FloatTable  # slot, dimension: the capacity that its instance has left
    running: IndexedSet  # slots that hold an instance, by type
    unsaturated: IndexedSet  # those with room for their type's smallest step
    vacant: IndexedSet  # by type: `type * servers + server` where one more instance fits


class Prices(Struct):
    """A weight vector, worked out into the price of each thing that a request can use."""

    weights: Floats
    of_maximum: Floats  # by term: its weight, with those of the combinations that it is part of
    of_site: Floats
    of_server: Floats
    of_instance: FloatTable  # type, server
    of_arc: Floats
    of_backup_arc: Floats
    of_arc_mbps: Floats
    of_loading: Floats  # by channel: the price of its first traffic
    of_link: Floats  # of leasing it
    of_lease: Floats  # by link: what paths are charged for that now; see `paths.leases`
    of_inner_traffic: float  # for each Mbps and ms between VNFs
    of_migration: float
    of_congestion: Floats  # by arc, for typical traffic, as loads stood when the weights were set
    of_delay: float  # what a millisecond usually costs: the unit of urgency
    reward: Floats  # by request: what serving it on time is worth
    squarings: int  # a peak of the links is priced as a norm, whose power is 2 to this
    peak_load: float
    peak_utilization: float
    peak_latency: float
    weighs_peaks: bool
    weighs_link_peaks: bool
    weighs_leases: bool


class PathCache(Struct):
    """The cheapest and the quickest path between nodes. A row is worked out when it is first needed."""

    version: int
    priced_at: FloatTable  # arc: the fixed price and the price per Mbps that the rows are for
    thin: Network  # without arcs that are on no cheapest path
    thin_version: int
    row_version: Ints
    typical_cost: FloatTable
    sums: FloatCube  # row, node: fixed price, price per Mbps, delay
    last_arc: SmallIntTable
    weights_version: int
    direct_version: Ints  # by request: the `weights_version` of its `direct_score`
    direct_score: Floats


class Policy(Struct):
    """How `insert` behaves."""

    reuse_first: bool  # open an instance only if the running ones won't do
    thorough: bool  # try harder before rejecting
    skips_backups: bool  # those that are optional
    opening_share: float  # the part of a new instance's price that its first user is charged
    waste_price: float  # of leaving a whole instance's capacity unused
    closed_type: int  # no instance of this type may be opened on `closed_server`; or ANY_TYPE, or WHOLE_SITE
    closed_server: int
    partly_held: int  # the service that `Embedding.stays_on` is for, or NONE
    max_instances: SmallInts  # by type
    width: int  # of a shortlist
    goal_term: int  # a burst gains nothing by taking this term below `goal`
    goal: float
    haste: float  # the share by which a route should be faster than the slowest, if that has a price
    ceilings: Floats  # by limit
    sheds: bool  # whether a burst begins by rejecting requests until it is under the ceilings
    shadow_prices: Floats  # by limit: the part of its term's weight that steers insertions, but is no gain
    ruled_out: BoolTable  # type, server: where no better placement has an instance


class Exchanges(Struct):
    """What `moves.exchange` remembers."""

    first_of_type: SmallInts  # where its steps begin in `steps`
    steps: SmallInts
    noted_in: Ints  # by step, as are the next five: the change in which they were noted
    before: SmallInts  # the node that its way comes from
    after: SmallInts
    cost: Floats
    next_cost: Floats  # by the best other instance
    next_slot: SmallInts
    seen_on: SmallInts  # by slot: the server that it then ran on
    gain: Floats  # by slot: of closing it


class StageGraph(Struct):
    """The multi-stage graph of one request. Row 0 is its source, row `k + 1` its step `k`, the last its target."""

    size: SmallInts
    server: SmallIntTable
    slot: SmallIntTable  # NONE for a new instance
    node: SmallIntTable
    price: FloatTable  # of running the step there
    rank: FloatTable  # what the shortlist is chosen by
    cost: FloatTable  # of the best way here from the source
    delay: FloatTable
    previous: SmallIntTable
    column_of: SmallInts  # by server, in the row being filled
    bans: Ints  # by server: one bit for each row that may not use it
    has_bans: bool
    chosen: SmallInts  # by row: the column on the best way through
    budget: float  # the link delay that the plan keeps to


class Embedding(Struct):
    """The search for one service's servers. The tables are by function and server."""

    is_exact: bool  # whether ways are priced by searching the residual network, and not from tables
    searches_paths: bool
    alone: FloatTable  # the price of the function there, with its links to nodes
    below: FloatTable  # the least of the subtrees under it
    given_parent: FloatTable  # by its parent's server: the least of it, its link there and its subtrees
    key: FloatTable  # the least of the whole service; infinite once tried
    spent: Floats  # by function: the price of those before it
    ahead: Floats  # the least of it and those after it
    best: SmallInts  # by function: a server, as is the next
    stays_on: SmallInts
    value: Floats  # scratch, by server, as is the next
    order: SmallInts


class UndoLog(Struct):
    """What is needed to undo the open change. Saved routes are laid out as in `State`."""

    change: int  # its number
    touched_in: Ints  # by request: the last change that it was part of
    requests: SmallInts
    size: int
    was_routed: Bools
    step_slot: SmallInts
    step_server: SmallInts
    arcs: SmallInts
    segment_end: Ints
    totals: Floats
    held: SmallInts  # slots that run even without a user
    held_count: int
    stopped: SmallInts  # by type
    keys: Floats  # by request: the order of reinsertion


class Workspace(Struct):
    """All that a kernel can reach: the shared problem first, and then what is this thread's own."""

    network: Network
    fastest: FastestPaths
    supply: Supply
    demand: Demand
    measures: Measures
    services: Services
    constraints: Constraints
    protection: Protection
    events: Events
    limits: Limits
    state: State
    prices: Prices
    path_cache: PathCache
    policy: Policy
    stages: StageGraph
    embedding: Embedding
    labels: Labels
    pairing: Pairing
    exchanges: Exchanges
    undo: UndoLog
    dijkstra: Dijkstra
    scratch_terms: Floats
    pending: Floats  # by limit: the price of the unassigned requests that are still to be put back
    allowed: Floats  # by limit: the most that its term may be after the insertion in hand
    tolls: Floats  # by node
    marks: Ints  # by node: equal to `mark` if visited
    mark: int
    rng: Rng
    work: int  # roughly, insertions so far: a clock that is the same on every machine
    halt: Ints  # its one element is set when the search must end
