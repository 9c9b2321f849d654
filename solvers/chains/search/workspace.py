"""Allocates the arrays that one thread's kernels work in."""

import numpy as np

from solvers.chains.arrays.amounts import offsets
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.kernels.data.dijkstra import Labels, new_labels
from solvers.chains.kernels.data.indexed_set import empty_set
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.protection import Pairing, new_path_pair
from solvers.chains.kernels.data.terms import FIRST_SUM
from solvers.chains.kernels.data.workspace import (
    ANY_TYPE,
    Costs,
    Embedding,
    Exchanges,
    Origins,
    PathCache,
    Policy,
    StageGraph,
    State,
    UndoLog,
    Workspace,
)
from solvers.compiled import Ints
from solvers.compiled.rng import Rng

WIDTH = 6  # servers on a step's candidate list
SQUARINGS = 3
_LABELS_PER_ARC = 16
_SPARE_LABELS = 4096
_TRAP_DEPTH = 12  # the most failures that a route is made to avoid, to leave room for its backup
_TRAP_WIDTH = 16


def new_workspace(arrays: ProblemArrays, halt: Ints) -> Workspace:
    state = _state(arrays)
    return Workspace(
        network=arrays.network,
        fastest=arrays.fastest,
        supply=arrays.supply,
        demand=arrays.demand,
        measures=arrays.measures,
        services=arrays.services,
        constraints=arrays.constraints,
        protection=arrays.protection,
        events=arrays.events,
        limits=arrays.limits,
        state=state,
        origins=Origins(
            slot=np.full_like(state.step_slot, NONE),
            cell=np.full_like(state.step_slot, NONE),
            is_claimed=np.zeros(len(state.users), np.bool_),
        ),
        costs=_costs(arrays),
        path_cache=_path_cache(arrays),
        policy=_usual_policy(arrays),
        embedding=_embedding(arrays),
        labels=_labels(arrays),
        pairing=_pairing(arrays),
        exchanges=_exchanges(arrays),
        undo=_undo_log(arrays, state),
        stages=_stage_graph(arrays),
        dijkstra=arrays.new_dijkstra(),
        cells=arrays.cells,
        groups=arrays.groups,
        nearest_target=arrays.nearest_target,
        scratch_terms=np.zeros(len(arrays.terms)),
        tier_gain=np.zeros(arrays.demand.tier.max() + 1),
        pending=np.zeros_like(arrays.limits.most),
        allowed=np.zeros_like(arrays.limits.most),
        penalties=np.zeros(arrays.nodes),
        marks=np.zeros(arrays.nodes, np.int64),
        mark=0,
        rng=Rng(state=0),
        work=0,
        halt=halt,
    )


def _usual_policy(arrays: ProblemArrays) -> Policy:
    return Policy(
        reuse_first=False,
        thorough=True,
        exact_first=arrays.services.is_exact_cheap,
        exact_last=True,
        skips_backups=False,
        opening_share=1.0,
        waste_penalty=0.0,
        closed_type=ANY_TYPE,
        closed_server=NONE,
        partly_held=NONE,
        max_instances=np.diff(arrays.supply.first_slot),
        width=WIDTH,
        goal_term=0,
        goal=-np.inf,
        speedup=0.0,
        ceilings=arrays.limits.most,
        sheds=False,
        shadow_prices=np.zeros_like(arrays.limits.most),
        ruled_out=np.zeros((arrays.types, arrays.servers), np.bool_),
    )


def _embedding(arrays: ProblemArrays) -> Embedding:
    functions, _ = shape = (arrays.chain_lengths[arrays.chains :].max(initial=0), arrays.servers)
    return Embedding(
        is_exact=False,
        searches_paths=False,
        alone=np.zeros(shape),
        below=np.zeros(shape),
        given_parent=np.zeros(shape),
        key=np.zeros(shape),
        spent=np.zeros(functions + 1),
        ahead=np.zeros(functions + 1),
        best=np.zeros(functions, np.int32),
        stays_on=np.zeros(functions, np.int32),
        value=np.zeros(arrays.servers),
        order=np.zeros(arrays.servers, np.int32),
    )


def _labels(arrays: ProblemArrays) -> Labels:
    is_needed = arrays.has_services or arrays.measures.is_strict.any()
    return new_labels(
        arrays.nodes, (_LABELS_PER_ARC * len(arrays.network.head) + _SPARE_LABELS) * int(is_needed)
    )


def _pairing(arrays: ProblemArrays) -> Pairing:
    failures = len(arrays.protection.first_member)
    return Pairing(
        blocked=np.zeros(failures, np.int32),
        has_blocked=False,
        listed_in=np.zeros(failures, np.int64),
        listing=0,
        avoided=np.zeros(failures + _TRAP_DEPTH, np.int32),
        exposed=np.zeros(2 * failures, np.int32),
        conflicts=np.zeros((_TRAP_DEPTH, _TRAP_WIDTH), np.int32),
        untried=np.zeros(_TRAP_DEPTH, np.int32),
        tries=0,
        paths=new_path_pair(arrays.nodes, len(arrays.network.head)),
    )


def _exchanges(arrays: ProblemArrays) -> Exchanges:
    step_type = arrays.demand.step_type[: arrays.demand.first_step[arrays.alike]]
    return Exchanges(
        first_of_type=offsets(np.bincount(step_type, minlength=arrays.types)),
        steps=np.argsort(step_type, kind="stable").astype(np.int32),
        noted_in=np.zeros(len(step_type), np.int64),
        before=np.zeros_like(step_type),
        after=np.zeros_like(step_type),
        cost=np.zeros(len(step_type)),
        next_cost=np.zeros(len(step_type)),
        next_slot=np.zeros_like(step_type),
        seen_on=np.zeros_like(arrays.supply.slot_type),
        gain=np.zeros(len(arrays.supply.slot_type)),
    )


def _undo_log(arrays: ProblemArrays, state: State) -> UndoLog:
    return UndoLog(
        change=0,
        touched_in=np.zeros(arrays.requests, np.int64),
        requests=np.zeros(arrays.requests, np.int32),
        size=0,
        was_routed=np.zeros(arrays.requests, np.bool_),
        step_slot=np.zeros_like(state.step_slot),
        step_cell=np.zeros_like(state.step_slot),
        step_server=np.zeros_like(state.step_slot),
        arcs=np.zeros(len(state.arcs), np.int32),
        segment_end=np.zeros_like(state.segment_end),
        totals=np.zeros(len(arrays.terms)),
        held=np.zeros_like(state.users),
        held_count=0,
        stopped=np.zeros(arrays.types, np.int32),
        keys=np.zeros(arrays.requests),
    )


def _state(arrays: ProblemArrays) -> State:
    channels = len(arrays.network.head)
    slots = len(arrays.supply.slot_type)
    steps = len(arrays.demand.step_type)
    first_arc = arrays.demand.first_segment.astype(np.int64) * arrays.segment_hops
    return State(
        totals=np.zeros(len(arrays.terms)),
        routed=empty_set(np.array([0, arrays.requests], np.int32)),
        route_terms=np.zeros((arrays.requests, len(arrays.terms))),
        latency=np.zeros(arrays.requests),
        target=arrays.nearest_target.copy(),
        step_slot=np.zeros(steps, np.int32),
        first_arc=first_arc,
        arcs=np.zeros(first_arc[-1], np.int32),
        segment_end=np.zeros(len(arrays.demand.mbps), np.int64),
        load=np.zeros(channels),
        crossings=np.zeros(channels, np.int32),
        link_users=np.zeros(channels // 2, np.int32),
        site_servers=np.zeros(arrays.nodes, np.int32),
        free=np.zeros(arrays.supply.offers.shape),
        hosted=np.zeros(arrays.servers, np.int32),
        cell_free=np.zeros(arrays.cells.offers.shape),
        card_free=np.zeros(arrays.servers),
        slot_server=np.zeros(slots, np.int32),
        slot_cell=np.zeros(slots, np.int32),
        users=np.zeros(slots, np.int32),
        first_user=np.zeros(slots, np.int32),
        next_user=np.zeros(steps, np.int32),
        previous_user=np.zeros(steps, np.int32),
        residual=np.zeros((slots, arrays.supply.capacity.shape[1])),
        running=empty_set(arrays.supply.first_slot),
        unsaturated=empty_set(arrays.supply.first_slot),
        vacant=empty_set(np.arange(arrays.types + 1, dtype=np.int32) * arrays.servers),
    )


def _costs(arrays: ProblemArrays) -> Costs:
    arcs = len(arrays.network.head)
    return Costs(
        weights=np.zeros(len(arrays.terms)),
        of_maximum=np.zeros(FIRST_SUM),
        of_site=np.zeros(arrays.nodes),
        of_server=np.zeros(arrays.servers),
        of_instance=np.zeros((arrays.types, arrays.servers)),
        of_arc=np.zeros(arcs),
        of_backup_arc=np.zeros(arcs),
        of_arc_mbps=np.zeros(arcs),
        of_loading=np.zeros(arcs),
        of_link=np.zeros(arcs // 2),
        of_lease=np.zeros(arcs // 2),
        of_inner_traffic=0.0,
        of_migration=0.0,
        reward=np.zeros(arrays.requests),
        of_congestion=np.zeros(arcs),
        of_delay=1.0,
        squarings=SQUARINGS,
        peak_load=0.0,
        peak_utilization=0.0,
        peak_latency=0.0,
        weighs_peaks=False,
        weighs_link_peaks=False,
        weighs_leases=False,
    )


def _path_cache(arrays: ProblemArrays) -> PathCache:
    shape = (2 * len(arrays.fastest.least_delay), arrays.nodes)
    return PathCache(
        version=1,
        pruned=arrays.network_copy(),
        pruned_version=0,
        arc_costs=np.full((len(arrays.network.head), 2), -1.0),
        row_version=np.zeros(shape[0], np.int64),
        typical_cost=np.zeros(shape),
        sums=np.zeros((*shape, 3)),
        last_arc=np.zeros(shape, np.int32),
        weights_version=0,
        direct_version=np.zeros(arrays.requests, np.int64),
        direct_score=np.zeros(arrays.requests),
    )


def _stage_graph(arrays: ProblemArrays) -> StageGraph:
    rows, _ = shape = (arrays.longest_chain + 2, arrays.servers + 1)
    return StageGraph(
        size=np.zeros(rows, np.int32),
        server=np.zeros(shape, np.int32),
        slot=np.zeros(shape, np.int32),
        node=np.zeros(shape, np.int32),
        step_cost=np.zeros(shape),
        rank=np.zeros(shape),
        cost=np.zeros(shape),
        delay=np.zeros(shape),
        previous=np.zeros(shape, np.int32),
        column_of=np.zeros(arrays.servers, np.int32),
        bans=np.zeros(arrays.servers, np.int64),
        has_bans=False,
        chosen=np.zeros(rows, np.int32),
        budget=0.0,
        targets=np.zeros(arrays.target_counts.max(), np.int32),
        target_cost=np.zeros(arrays.nodes),
    )
