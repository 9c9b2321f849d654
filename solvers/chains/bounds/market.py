"""Allocating the arrays that the relaxation's kernels work in."""

import numpy as np

from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.counting import LowerBounds
from solvers.chains.bounds.goods import no_goods
from solvers.chains.kernels.data.ordering import new_pile
from solvers.chains.kernels.pricing.market import (
    Ascent,
    Duals,
    Hops,
    Hosting,
    Knapsack,
    Market,
    Shortlists,
    Sides,
    Ways,
)
from solvers.compiled import Floats, SmallInts

_MOST_COLUMNS = 512
_MOST_PRICES = 1_500_000  # of steps on servers; each takes about 80 bytes
_ROUNDING = 1e-9
FIRST_PACE = 0.1


def new_market(arrays: ProblemArrays, lower_bounds: LowerBounds, sides: Sides) -> Market:
    steps = len(arrays.demand.step_type)
    columns = max(1, min(arrays.servers, _MOST_COLUMNS, _MOST_PRICES // max(steps, 1)))
    hosting = _hosting(arrays, lower_bounds, columns)
    centre, trial, direction = (
        Duals(
            level=np.zeros(steps),
            shift=np.zeros((steps, columns)),
            side=np.zeros(len(sides.most)),
            rent=np.zeros(arrays.types),
        )
        for _ in range(3)
    )
    return Market(
        network=arrays.network,
        fastest=arrays.fastest,
        supply=arrays.supply,
        demand=arrays.demand,
        constraints=arrays.constraints,
        may_reject=False,
        base=no_goods(arrays),
        cost=no_goods(arrays),
        used=no_goods(arrays),
        sides=sides,
        hops=_hops(arrays),
        lists=_shortlists(arrays, lower_bounds, columns),
        ways=_ways(arrays, columns),
        hosting=hosting,
        knapsack=_knapsack(steps, arrays.supply.takes.shape[1]),
        centre=centre,
        trial=trial,
        direction=direction,
        ascent=new_ascent(arrays, 0.0, 0.0),
        dijkstra=arrays.new_dijkstra(),
        pile=new_pile(max(arrays.servers, steps, len(hosting.gain))),
        work=0,
    )


def copy_of(duals: Duals) -> Duals:
    return Duals(**{name: getattr(duals, name).copy() for name in Duals.__annotations__})


def new_ascent(arrays: ProblemArrays, target: float, usual_level: float) -> Ascent:
    return Ascent(
        best=-np.inf,
        target=target,
        usual_level=usual_level,
        stride=0.0,
        pace=FIRST_PACE,
        patience=1.0,
        blend=1.0,
        rounds=0,
        stalled=0,
        magnitude=0.0,
        agreement=0.0,
        length=0.0,
        instances=np.zeros((arrays.types, arrays.servers)),
        servers=np.zeros(arrays.servers),
        regret=np.zeros((arrays.types, arrays.servers)),
    )


def _hops(arrays: ProblemArrays) -> Hops:
    rates = np.unique(np.quantile(arrays.demand.mbps, [0, 0.5, 1], method="nearest"))
    shape = (len(rates) * len(arrays.fastest.least_delay), arrays.nodes)
    return Hops(
        rates=rates,
        crossing=np.zeros(len(arrays.network.head)),
        carried=np.zeros(len(arrays.network.head)),
        tables=1,
        by_mbps=False,
        per_ms=-1.0,
        version=0,
        row_version=np.zeros(shape[0], np.int64),
        cost=np.zeros(shape),
        last_arc=np.zeros(shape, np.int32),
    )


def _shortlists(arrays: ProblemArrays, lower_bounds: LowerBounds, columns: int) -> Shortlists:
    shape = (arrays.requests, columns)
    return Shortlists(
        listed=0,
        length=np.zeros(arrays.requests, np.int32),
        server=np.zeros(shape, np.int32),
        there=np.zeros(shape),
        onward=np.zeros(shape),
        detour=np.zeros(shape),
        beyond=np.zeros(arrays.requests),
        allowed=np.zeros((len(arrays.demand.step_type), columns), np.bool_),
        least_mbps=lower_bounds.least_mbps,
        to_server=np.zeros(arrays.servers),
        from_server=np.zeros(arrays.servers),
        by_server=np.zeros(arrays.servers),
    )


def _ways(arrays: ProblemArrays, columns: int) -> Ways:
    shape = (len(arrays.demand.step_type), columns)
    return Ways(
        width=np.zeros(arrays.requests, np.int32),
        nearest=np.zeros(arrays.requests, np.int32),
        has_choice=np.zeros(arrays.requests, np.bool_),
        gives_up=np.zeros(arrays.requests, np.bool_),
        price=np.zeros(shape),
        previous=np.zeros(shape, np.int32),
        node=np.zeros(columns, np.int32),
        there=np.zeros(columns),
        onward=np.zeros(columns),
        arrival=np.zeros(columns),
        departure=np.zeros(columns),
        flow=np.zeros((arrays.longest_chain, columns)),
    )


def _hosting(arrays: ProblemArrays, lower_bounds: LowerBounds, columns: int) -> Hosting:
    demand = arrays.demand
    steps = len(demand.step_type)
    cells = arrays.types * arrays.servers
    slots = np.diff(arrays.supply.first_slot)
    most_here = _most_here(arrays, lower_bounds, slots)
    return Hosting(
        decided=np.zeros(arrays.servers, np.int32),
        share=_shares(arrays, lower_bounds),
        most_here=most_here,
        most=np.where(slots < np.bincount(demand.step_type, minlength=arrays.types), slots, np.inf),
        first_bid=np.zeros(cells + 1, np.int32),
        bids=np.zeros(cells, np.int32),
        earned=np.zeros(cells),
        load=np.zeros(cells),
        bid=np.zeros(steps * columns, np.int32),
        taken=np.zeros((steps, columns)),
        first_gain=np.zeros(cells + 1, np.int32),
        gain=np.zeros(min(int(most_here.sum()), steps * columns)),
        bar=np.zeros(arrays.types),
        rent=np.zeros(arrays.types),
        profit=np.zeros(arrays.servers),
        site_profit=np.zeros(arrays.nodes),
    )


def _most_here(arrays: ProblemArrays, lower_bounds: LowerBounds, slots: SmallInts) -> SmallInts:
    takes, offers = np.broadcast_arrays(arrays.supply.takes[:, None], arrays.supply.offers[None])
    with np.errstate(over="ignore"):
        times = np.divide(offers, takes, out=np.full(takes.shape, np.inf), where=takes > 0)
    fitting = np.floor(times.min(axis=2, initial=np.inf) + _ROUNDING)
    return np.asarray(np.minimum(fitting, slots[:, None]) * lower_bounds.can_host, np.int32).ravel()


def _shares(arrays: ProblemArrays, lower_bounds: LowerBounds) -> Floats:
    """Of the dimension that is shortest for the type; above 1 for a step that fits in no instance."""
    demand = arrays.demand
    shares = lower_bounds.binding_shares
    if not arrays.constraints.share_instances:
        pairs = lower_bounds.sharers.astype(int) * arrays.types + demand.step_type
        _, pair, repeats = np.unique(pairs, return_inverse=True, return_counts=True)
        shares = 1 / repeats[pair]
    fits = (demand.need <= arrays.supply.capacity[demand.step_type]).all(axis=1)
    return np.where(fits, shares.clip(1e-30, 1), 2.0)


def _knapsack(length: int, resources: int) -> Knapsack:
    return Knapsack(
        count=0,
        vnf=np.zeros(length, np.int32),
        gain=np.zeros(length),
        weight=np.zeros(length),
        key=np.zeros(length),
        order=np.zeros(length, np.int32),
        chosen=np.zeros(length),
        trying=np.zeros(length, np.bool_),
        free=np.zeros(resources),
    )
