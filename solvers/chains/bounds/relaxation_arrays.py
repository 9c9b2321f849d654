"""Allocates the arrays that the kernels of the Lagrangian relaxation work in."""

import numpy as np

from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.cost_vector import zero_vector
from solvers.chains.bounds.counting import LowerBounds
from solvers.chains.kernels.data.ordering import new_pile
from solvers.chains.kernels.lagrangian.state import (
    Knapsack,
    Multipliers,
    Relaxation,
    RequestSubproblem,
    SegmentCosts,
    ServerSubproblem,
    Shortlists,
    SideConstraints,
    VolumeState,
)
from solvers.compiled import Floats, SmallInts

_MOST_COLUMNS = 512
_MOST_MULTIPLIERS = 1_500_000  # of steps on servers; each takes about 80 bytes
_ROUNDING = 1e-9
FIRST_STEP_FACTOR = 0.1


def new_relaxation(arrays: ProblemArrays, lower_bounds: LowerBounds, sides: SideConstraints) -> Relaxation:
    steps = len(arrays.demand.step_type)
    columns = max(1, min(arrays.servers, _MOST_COLUMNS, _MOST_MULTIPLIERS // max(steps, 1)))
    hosts = _server_subproblem(arrays, lower_bounds, columns)
    centre, trial, direction = (
        Multipliers(
            level=np.zeros(steps),
            shift=np.zeros((steps, columns)),
            side=np.zeros(len(sides.most)),
            count_multiplier=np.zeros(arrays.types),
        )
        for _ in range(3)
    )
    return Relaxation(
        network=arrays.network,
        fastest=arrays.fastest,
        supply=arrays.supply,
        demand=arrays.demand,
        constraints=arrays.constraints,
        may_reject=False,
        base=zero_vector(arrays),
        cost=zero_vector(arrays),
        used=zero_vector(arrays),
        sides=sides,
        segments=_segment_costs(arrays),
        lists=_shortlists(arrays, lower_bounds, columns),
        routes=_request_subproblem(arrays, columns),
        hosts=hosts,
        knapsack=_knapsack(steps, arrays.supply.takes.shape[1]),
        centre=centre,
        trial=trial,
        direction=direction,
        volume=new_volume_state(arrays, 0.0, 0.0),
        dijkstra=arrays.new_dijkstra(),
        pile=new_pile(max(arrays.servers, steps, len(hosts.gain))),
        work=0,
    )


def copy_of(multipliers: Multipliers) -> Multipliers:
    return Multipliers(**{name: getattr(multipliers, name).copy() for name in Multipliers.__annotations__})


def new_volume_state(arrays: ProblemArrays, target: float, usual_level: float) -> VolumeState:
    return VolumeState(
        best=-np.inf,
        target=target,
        usual_level=usual_level,
        step_size=0.0,
        step_factor=FIRST_STEP_FACTOR,
        patience=1.0,
        blend=1.0,
        rounds=0,
        stalled=0,
        magnitude=0.0,
        agreement=0.0,
        length=0.0,
        instances=np.zeros((arrays.types, arrays.servers)),
        servers=np.zeros(arrays.servers),
        reduced_cost=np.zeros((arrays.types, arrays.servers)),
    )


def _segment_costs(arrays: ProblemArrays) -> SegmentCosts:
    rates = np.unique(np.quantile(arrays.demand.mbps, [0, 0.5, 1], method="nearest"))
    shape = (len(rates) * len(arrays.fastest.least_delay), arrays.nodes)
    return SegmentCosts(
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


def _request_subproblem(arrays: ProblemArrays, columns: int) -> RequestSubproblem:
    shape = (len(arrays.demand.step_type), columns)
    return RequestSubproblem(
        width=np.zeros(arrays.requests, np.int32),
        nearest=np.zeros(arrays.requests, np.int32),
        has_choice=np.zeros(arrays.requests, np.bool_),
        is_rejected=np.zeros(arrays.requests, np.bool_),
        multiplier=np.zeros(shape),
        previous=np.zeros(shape, np.int32),
        node=np.zeros(columns, np.int32),
        there=np.zeros(columns),
        onward=np.zeros(columns),
        arrival=np.zeros(columns),
        departure=np.zeros(columns),
        flow=np.zeros((arrays.longest_chain, columns)),
    )


def _server_subproblem(arrays: ProblemArrays, lower_bounds: LowerBounds, columns: int) -> ServerSubproblem:
    demand = arrays.demand
    steps = len(demand.step_type)
    cells = arrays.types * arrays.servers
    slots = np.diff(arrays.supply.first_slot)
    most_here = _most_here(arrays, lower_bounds, slots)
    return ServerSubproblem(
        decided=np.zeros(arrays.servers, np.int32),
        share=_shares(arrays, lower_bounds),
        most_here=most_here,
        most=np.where(slots < np.bincount(demand.step_type, minlength=arrays.types), slots, np.inf),
        first_item=np.zeros(cells + 1, np.int32),
        items=np.zeros(cells, np.int32),
        earned=np.zeros(cells),
        load=np.zeros(cells),
        item=np.zeros(steps * columns, np.int32),
        taken=np.zeros((steps, columns)),
        first_gain=np.zeros(cells + 1, np.int32),
        gain=np.zeros(min(int(most_here.sum()), steps * columns)),
        cutoff=np.zeros(arrays.types),
        count_multiplier=np.zeros(arrays.types),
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
    """Returns the share of an instance that each step fills, in the dimension that its type has least of.

    It is above 1 for a step that fits in no instance.
    """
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
