"""The arrays that the kernels of the Lagrangian relaxation work in. Only one thread at a time may use them."""

from solvers.chains.kernels.data.dijkstra import Dijkstra
from solvers.chains.kernels.data.ordering import Pile
from solvers.chains.kernels.data.problem import Constraints, Demand, FastestPaths, Network, Supply
from solvers.compiled import (
    Bools,
    BoolTable,
    Floats,
    FloatTable,
    Ints,
    SmallInts,
    SmallIntTable,
    Struct,
)

ON, OFF = 1, -1


class CostVector(Struct):
    """A cost, or an amount used, for each thing that a placement can use. All fields are views of `flat`."""

    flat: Floats
    crossing: Floats  # by arc
    carried: Floats  # by arc, for each Mbps
    inner: Floats  # one element: for each Mbps and ms between VNFs
    moved: Floats  # one element: for each step that migrates
    peak: Floats  # by term: the two maxima of the links
    instance: FloatTable  # type, server
    server: Floats
    site: Floats  # by node
    served: Floats  # by request, as are the next two
    rejected: Floats
    late: Floats


class SideConstraints(Struct):
    """The constraints that are relaxed with one multiplier each.

    Each is a sparse row over `CostVector.flat`, whose sum may not be more than its `most`.
    """

    first: SmallInts
    entry: SmallInts
    amount: Floats
    most: Floats
    size: Floats  # the rough size of the row's sum
    usual_multiplier: Floats
    most_multiplier: Floats  # a larger multiplier would make some cost negative
    first_of_peak: SmallInts  # by peak: the first of the rows that keep each channel under the peak
    see_links: bool  # whether any row has an arc


class SegmentCosts(Struct):
    """Tables of the cheapest paths for a few traffic rates. A row is computed when it is first needed."""

    rates: Floats  # in Mbps, rising
    crossing: Floats  # the costs that the tables are for
    carried: Floats
    tables: int  # how many are in use: 1 if the cheapest path is the same at any rate
    by_mbps: bool  # whether one table holds the cost of a Mbps
    per_ms: float  # the factor, if one table's costs are a multiple of the delays; else negative
    version: int
    row_version: Ints
    cost: FloatTable  # table * rows + row, node
    last_arc: SmallIntTable


class Shortlists(Struct):
    """The nearest servers of each request, sorted by the least cost of a route through them.

    A server's position in its request's list is called its column.
    """

    listed: int  # how many requests have their lists so far
    length: SmallInts
    server: SmallIntTable  # request, column
    there: FloatTable
    onward: FloatTable
    detour: FloatTable  # `there` plus `onward`, plus the penalty for being late
    beyond: Floats  # by request: the least cost through an unlisted server, or direct if it has no chain
    allowed: BoolTable  # step, column
    least_mbps: Floats  # by request
    to_server: Floats  # scratch, by server, as are the next two
    from_server: Floats
    by_server: Floats


class RequestSubproblem(Struct):
    """The cheapest route of each request under the trial multipliers."""

    width: SmallInts  # by request: how many of its columns can have a multiplier above 0
    nearest: SmallInts  # by request: the column of its cheapest route, or NONE
    has_choice: Bools  # by request: whether rejection, or an unlisted server, costs no more
    is_rejected: Bools  # by request: whether that alternative is rejection
    multiplier: FloatTable  # step, column
    previous: SmallIntTable  # step, column: the column of the step before
    node: SmallInts  # scratch, by column, as are the rest
    there: Floats
    onward: Floats
    arrival: Floats
    departure: Floats
    flow: FloatTable  # index of the step, column


class ServerSubproblem(Struct):
    """The instances that each server would run under the trial multipliers. A cell is `type * servers + server`.

    Each step with a multiplier above 0 on a server is an item of that cell's knapsack.
    """

    decided: SmallInts  # by server: ON, OFF, or 0 if it may be either
    share: Floats  # by step: the share of an instance that it fills
    most_here: SmallInts  # by cell: the instances that fit
    most: Floats  # by type: `max_instances`, or infinity where that can't bind
    first_item: SmallInts  # by cell: where its items begin in `item`
    items: SmallInts  # by cell, as are the next two
    earned: Floats
    load: Floats
    item: SmallInts  # `step * columns + column`
    taken: FloatTable  # step, column
    first_gain: SmallInts  # by cell: where its instances begin in `gain`
    gain: Floats  # the gain of each further instance, net of its cost
    cutoff: Floats  # by type: the multiplier that keeps the count to `most`, ignoring server capacity
    count_multiplier: Floats  # by type
    profit: Floats  # by server: what it gains by being on
    site_profit: Floats


class Knapsack(Struct):
    """The instances that would make a profit on one server, as the items of a knapsack problem."""

    count: int
    vnf: SmallInts
    gain: Floats
    weight: Floats  # in the scarcest resource
    key: Floats
    order: SmallInts
    chosen: Floats  # by position in `order`
    trying: Bools
    free: Floats  # by resource


class Multipliers(Struct):
    """A vector of Lagrange multipliers, or a direction in which to move such a vector."""

    level: Floats  # by step: its multiplier on the request's nearest server
    shift: FloatTable  # step, column: a correction to what the level implies
    side: Floats
    count_multiplier: Floats  # by type, for `max_instances`: as a share of the `cutoff`


class VolumeState(Struct):
    """The state of the volume algorithm."""

    best: float
    target: float  # the score of a known placement, which no bound can exceed
    usual_level: float
    step_size: float
    step_factor: float
    patience: float  # at least 1: how long the direction and the step factor last without a gain
    blend: float  # the share of the latest round in the running averages
    rounds: int
    stalled: int
    magnitude: float  # the total size of the terms that were summed for the round's value
    agreement: float  # the scalar product of the round's subgradient and the direction
    length: float  # the squared length of the direction
    instances: FloatTable  # type, server: the running average of what the servers would run
    servers: Floats
    reduced_cost: FloatTable  # type, server: the least that an instance there adds to the best bound


class Relaxation(Struct):
    """The problem and all working arrays of the relaxation, which every kernel takes as its first argument."""

    network: Network
    fastest: FastestPaths
    supply: Supply
    demand: Demand
    constraints: Constraints
    may_reject: bool
    base: CostVector  # the weighted objectives
    cost: CostVector  # with the multipliers of the side constraints added
    used: CostVector
    sides: SideConstraints
    segments: SegmentCosts
    lists: Shortlists
    routes: RequestSubproblem
    hosts: ServerSubproblem
    knapsack: Knapsack
    centre: Multipliers  # the best so far
    trial: Multipliers
    direction: Multipliers
    volume: VolumeState
    dijkstra: Dijkstra
    pile: Pile
    work: int  # a clock that is the same on every machine; it ticks about once in a nanosecond
