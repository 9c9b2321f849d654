"""Allocating the arrays that one thread's kernels work in."""

import numpy as np

from solvers.chains.flat import FlatProblem
from solvers.chains.kernels.data import NONE
from solvers.chains.kernels.roster import empty_roster
from solvers.chains.kernels.state import Journal, Lattice, Legs, Policy, Prices, State, Workspace
from solvers.compiled import Ints
from solvers.compiled.dice import Dice

WIDTH = 6  # servers on a step's shortlist


def new_workspace(flat: FlatProblem, halt: Ints) -> Workspace:
    state = _state(flat)
    return Workspace(
        network=flat.network,
        atlas=flat.atlas,
        fleet=flat.fleet,
        demand=flat.demand,
        constraints=flat.constraints,
        events=flat.events,
        state=state,
        prices=_prices(flat),
        legs=_legs(flat),
        policy=usual_policy(flat),
        journal=_journal(flat, state),
        lattice=_lattice(flat),
        frontier=flat.new_frontier(),
        scratch_terms=np.zeros(len(flat.terms)),
        tolls=np.zeros(flat.nodes),
        marks=np.zeros(flat.nodes, np.int64),
        mark=0,
        dice=Dice(state=0),
        work=0,
        halt=halt,
    )


def usual_policy(flat: FlatProblem) -> Policy:
    return Policy(
        thrifty=False,
        thorough=True,
        opening_share=1.0,
        packing=0.0,
        closed_type=NONE,
        closed_server=NONE,
        most=np.diff(flat.fleet.first_slot),
        width=WIDTH,
        goal_term=0,
        goal=-np.inf,
    )


def _journal(flat: FlatProblem, state: State) -> Journal:
    return Journal(
        change=0,
        touched_in=np.zeros(flat.requests, np.int64),
        requests=np.zeros(flat.requests, np.int32),
        size=0,
        was_routed=np.zeros(flat.requests, np.bool_),
        step_slot=np.zeros_like(state.step_slot),
        step_server=np.zeros_like(state.step_slot),
        arcs=np.zeros(len(state.arcs), np.int32),
        segment_end=np.zeros_like(state.segment_end),
        totals=np.zeros(len(flat.terms)),
        gifts=np.zeros_like(state.users),
        gift_count=0,
        stopped=np.zeros(flat.types, np.int32),
        keys=np.zeros(flat.requests),
    )


def _state(flat: FlatProblem) -> State:
    channels, slots, steps = len(flat.network.head), len(flat.fleet.slot_type), len(flat.demand.step_type)
    first_arc = np.concatenate([[0], np.cumsum((flat.chain_lengths + 1) * np.int64(flat.segment_hops))])
    return State(
        totals=np.zeros(len(flat.terms)),
        routed=empty_roster(np.array([0, flat.requests], np.int32)),
        route_terms=np.zeros((flat.requests, len(flat.terms))),
        step_slot=np.zeros(steps, np.int32),
        first_arc=first_arc,
        arcs=np.zeros(first_arc[-1], np.int32),
        segment_end=np.zeros(len(flat.demand.mbps), np.int64),
        load=np.zeros(channels),
        crossings=np.zeros(channels, np.int32),
        free=np.zeros(flat.fleet.offers.shape),
        hosted=np.zeros(flat.servers, np.int32),
        slot_server=np.zeros(slots, np.int32),
        users=np.zeros(slots, np.int32),
        first_user=np.zeros(slots, np.int32),
        next_user=np.zeros(steps, np.int32),
        previous_user=np.zeros(steps, np.int32),
        room=np.zeros((slots, flat.fleet.full_room.shape[1])),
        running=empty_roster(flat.fleet.first_slot),
        roomy=empty_roster(flat.fleet.first_slot),
        vacant=empty_roster(np.arange(flat.types + 1, dtype=np.int32) * flat.servers),
    )


def _prices(flat: FlatProblem) -> Prices:
    arcs = len(flat.network.head)
    return Prices(
        weights=np.zeros(len(flat.terms)),
        of_server=np.zeros(flat.servers),
        of_instance=np.zeros((flat.types, flat.servers)),
        of_arc=np.zeros(arcs),
        of_arc_mbps=np.zeros(arcs),
        of_loading=np.zeros(arcs),
        of_inner_traffic=0.0,
        of_migration=0.0,
        reward=np.zeros(flat.requests),
        of_congestion=np.zeros(arcs),
        of_delay=1.0,
        peak_load=0.0,
        peak_utilization=0.0,
        minds_peaks=False,
    )


def _legs(flat: FlatProblem) -> Legs:
    shape = (2 * len(flat.atlas.least_delay), flat.nodes)
    return Legs(
        version=0,
        row_version=np.zeros(shape[0], np.int64),
        typical_cost=np.zeros(shape),
        sums=np.zeros((*shape, 3)),
        last_arc=np.zeros(shape, np.int32),
        direct_version=np.zeros(flat.requests, np.int64),
        direct_score=np.zeros(flat.requests),
    )


def _lattice(flat: FlatProblem) -> Lattice:
    rows, _ = shape = (flat.longest_chain + 2, flat.servers + 1)
    return Lattice(
        size=np.zeros(rows, np.int32),
        server=np.zeros(shape, np.int32),
        slot=np.zeros(shape, np.int32),
        node=np.zeros(shape, np.int32),
        price=np.zeros(shape),
        rank=np.zeros(shape),
        cost=np.zeros(shape),
        delay=np.zeros(shape),
        previous=np.zeros(shape, np.int32),
        column_of=np.zeros(flat.servers, np.int32),
        bans=np.zeros(flat.servers, np.int64),
        has_bans=False,
        chosen=np.zeros(rows, np.int32),
        budget=0.0,
    )
