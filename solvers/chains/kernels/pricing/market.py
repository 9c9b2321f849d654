"""The arrays of the relaxation. One thread at a time works in them."""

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


class Goods(Struct):
    """A number for each thing that a placement can use: its cost, or how much is used. All are views of `flat`."""

    flat: Floats
    crossing: Floats  # by arc
    carried: Floats  # by arc, for each Mbps
    inner: Floats  # just one: a Mbps for a millisecond between VNFs
    moved: Floats  # just one: a step away from its home
    peak: Floats  # by term: the two maxima of the links
    instance: FloatTable  # type, server
    server: Floats
    site: Floats  # by node
    served: Floats  # by request, as are the next two
    rejected: Floats
    late: Floats


class Sides(Struct):
    """Constraints that get one price each: sparse rows over `Goods.flat`, each of which sums to `most` at most."""

    first: SmallInts
    good: SmallInts
    amount: Floats
    most: Floats
    size: Floats  # of the row's sum, roughly
    usual_price: Floats
    dearest: Floats  # beyond this price, a good would cost less than nothing
    first_of_peak: SmallInts  # by peak: where the rows begin that hold each channel under it
    see_links: bool  # whether any row has an arc


class Hops(Struct):
    """The cheapest paths at a few rates of traffic. A row is worked out when it is first needed."""

    rates: Floats  # in Mbps, rising
    crossing: Floats  # the costs that the tables are for
    carried: Floats
    tables: int  # in use: just one, if the cheapest path is the same at any rate
    by_mbps: bool  # whether one table holds the cost of a Mbps
    per_ms: float  # the factor, if one table's costs are a multiple of the delays; else negative
    version: int
    row_version: Ints
    cost: FloatTable  # table * rows + row, node
    last_arc: SmallIntTable


class Shortlists(Struct):
    """Each request's servers, by the least that a route through them costs before any price."""

    listed: int  # requests so far
    length: SmallInts
    server: SmallIntTable  # request, column
    there: FloatTable
    onward: FloatTable
    detour: FloatTable  # those two, and the price of being late
    beyond: (
        Floats  # by request: the least cost by way of an unlisted server; with no chain, of the direct path
    )
    allowed: BoolTable  # step, column
    least_mbps: Floats  # by request
    to_server: Floats  # scratch, by server, as are the next two
    from_server: Floats
    by_server: Floats


class Ways(Struct):
    """The routes that the requests would take at the prices."""

    width: SmallInts  # by request: the columns that are worth a price
    nearest: SmallInts  # by request: the column of its cheapest route, or NONE
    has_choice: Bools  # by request: whether it is worth just as much rejected, or off its shortlist
    gives_up: Bools  # by request: whether that choice is to be rejected
    price: FloatTable  # step, column
    previous: SmallIntTable  # step, column: the column of the step before
    node: SmallInts  # scratch, by column, as are the rest
    there: Floats
    onward: Floats
    arrival: Floats
    departure: Floats
    flow: FloatTable  # index of the step, column


class Hosting(Struct):
    """What the servers would run at the prices. A cell is `type * servers + server`."""

    decided: SmallInts  # by server: ON, OFF, or 0 if it may be either
    share: Floats  # by step: what it fills of an instance
    most_here: SmallInts  # by cell: the instances that fit
    most: Floats  # by type: `max_instances`, or infinity where that can't bind
    first_bid: SmallInts  # by cell: where its space begins in `bid`
    bids: SmallInts  # by cell, as are the next two
    earned: Floats
    load: Floats
    bid: SmallInts  # `step * columns + column`
    taken: FloatTable  # step, column
    first_gain: SmallInts  # by cell: where its instances begin in `gain`
    gain: Floats  # of each further instance, less its cost
    bar: Floats  # by type: the rent that would just keep it to `most`, if servers had room for all
    rent: Floats  # by type
    profit: Floats  # by server: what it gains by being on
    site_profit: Floats


class Knapsack(Struct):
    """The instances that would gain on one server."""

    count: int
    vnf: SmallInts
    gain: Floats
    weight: Floats  # in the scarcest resource
    key: Floats
    order: SmallInts
    chosen: Floats  # by position in `order`
    trying: Bools
    free: Floats  # by resource


class Duals(Struct):
    """A set of prices, or a direction in which to move one."""

    level: Floats  # by step: what it offers the request's nearest server
    shift: FloatTable  # step, column: a correction to what the level implies
    side: Floats
    rent: Floats  # by type: as a share of `Hosting.bar`


class Ascent(Struct):
    """The state of the volume algorithm."""

    best: float
    target: float  # the score of a placement, which no bound passes
    usual_level: float
    stride: float
    pace: float
    patience: float  # from 1 up: how long the direction remembers, and the pace is kept without a gain
    blend: float  # the share of the latest round in the running averages
    rounds: int
    stalled: int
    magnitude: float  # of all that the round's value was summed from
    agreement: float  # of the round's disagreements with the direction
    length: float  # of the direction, squared
    instances: FloatTable  # type, server: the running average of what the servers would run
    servers: Floats
    regret: FloatTable  # type, server: what the best bound would rise by, at least, with an instance there


class Market(Struct):
    """All that a kernel of the relaxation can reach."""

    network: Network
    fastest: FastestPaths
    supply: Supply
    demand: Demand
    constraints: Constraints
    may_reject: bool
    base: Goods  # the weighted objectives
    cost: Goods  # with the prices of the sides
    used: Goods
    sides: Sides
    hops: Hops
    lists: Shortlists
    ways: Ways
    hosting: Hosting
    knapsack: Knapsack
    centre: Duals  # the best so far
    trial: Duals
    direction: Duals
    ascent: Ascent
    dijkstra: Dijkstra
    pile: Pile
    work: int  # a clock that is the same on every machine; it ticks about once in a nanosecond
