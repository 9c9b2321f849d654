"""Benitez et al.'s decoder: requests in a given order, each step greedily, backtracking when stuck.

A step's candidates are nearby servers, each by three paths. It takes the one whose increases of the
objectives, each scaled to the range among the candidates, have the least mean.
"""

from math import inf

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.events import charge, charge_each
from solvers.chains.kernels.data.problem import NONE, tail
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.insert import insert, take
from solvers.chains.kernels.insertion.shortlist import (
    column_of,
    list_running,
    may_fit,
    may_open,
    may_use,
    put,
)
from solvers.chains.kernels.paths.detours import PATHS, arc_into, extra_delay
from solvers.chains.kernels.paths.leases import waive_leases
from solvers.chains.kernels.paths.prices import update_peaks
from solvers.chains.kernels.state.constraints import may_visit, migrates
from solvers.chains.kernels.state.instances import can_open, charge_instance, detach, fits
from solvers.chains.kernels.state.limits import admit_within_limits
from solvers.chains.kernels.state.routes import (
    chain_length,
    detach_steps,
    first_segment,
    is_routed,
    load_segment,
    load_segments,
    reverse,
    route_arcs,
    segment_arcs,
    segment_start,
    waypoint,
)
from solvers.compiled import Floats, FloatTable, SmallInts, SmallIntTable, Struct, entry, inline, kernel

NEAREST = 2  # of the servers with a running instance, and as many of the others
CANDIDATES = 2 * NEAREST * PATHS
_BACKTRACKS = 8
_TINY = 1e-200


class Decoder(Struct):
    """Candidate `c` of a segment is path `c % PATHS` to column `c // PATHS` of the stage graph."""

    objectives: SmallInts  # the terms that count
    weights: Floats  # of each of those, in a candidate's score
    stays_put: bool  # whether a running instance at the same node, which adds nothing, is sure to win
    joins: SmallIntTable  # see `find_detours`
    nearest_first: SmallIntTable  # servers, by row of the fastest paths
    nowhere: Floats  # zeros, by node
    increases: FloatTable  # candidate, term
    usable: SmallInts  # the candidate in each row of `increases`
    path: SmallInts  # the arcs of the path being measured
    score: FloatTable  # segment, candidate; infinite once tried
    delay: FloatTable  # from the source


@inline
def _mark_visited(w: Workspace, request: int, index: int) -> None:
    w.mark += 1
    w.marks[w.demand.source[request]] = w.mark
    for arc in w.state.arcs[w.state.first_arc[request] : segment_start(w, request, index)]:
        w.marks[w.network.head[arc]] = w.mark


@inline
def _charge_peak(w: Workspace, term: int, above_peak: float, rise: Floats) -> None:
    if above_peak > 0:
        charge(w.events.maximum_risen, term, above_peak, rise)


@inline
def _measure_path(
    w: Workspace,
    decoder: Decoder,
    request: int,
    index: int,
    last_arc: SmallInts,
    join: int,
    goal: int,
    rise: Floats,
) -> float:
    """Write what a path would add to the objectives. Returns its delay, which is infinite if it may not be used."""
    network = w.network
    demand = w.demand
    mbps = demand.mbps[first_segment(w, request) + index]
    space = w.state.first_arc[request + 1] - segment_start(w, request, index)
    for term in range(len(rise)):
        rise[term] = 0.0
    delay = top_load = top_share = 0.0
    hops = 0
    node = goal
    arc = arc_into(network, last_arc, join, goal)
    while arc != NONE:
        channel = network.channel[arc]
        load = w.state.load[channel] + mbps
        if (load > network.limit[channel] and mbps > 0) or hops == space:
            return inf
        if demand.simple_paths and (
            w.marks[node] == w.mark or (node == demand.target[request] and node != goal)
        ):
            return inf
        if not may_visit(w, request, node):
            return inf
        if w.state.link_users[arc >> 1] == 0:
            charge(w.events.link_leased, arc >> 1, 1.0, rise)
        if load == mbps > 0:
            charge(w.events.channel_loaded, channel, 1.0, rise)
        decoder.path[hops] = arc
        hops += 1
        delay += network.delay[arc]
        top_load = max(top_load, load)
        top_share = max(top_share, load * network.inverse_capacity[channel])
        node = tail(network, arc)
        arc = arc_into(network, last_arc, join, node)
    charge_each(w.events.link_crossed, decoder.path[:hops], 1.0, rise)
    charge_each(w.events.mbps_carried, decoder.path[:hops], mbps, rise)
    if 0 < index < chain_length(w, request):
        charge(w.events.mbps_ms_between_vnfs, 0, mbps * delay, rise)
    _charge_peak(w, terms.MAX_LINK_LOAD, top_load - w.prices.peak_load, rise)
    _charge_peak(w, terms.MAX_LINK_UTILIZATION, top_share - w.prices.peak_utilization, rise)
    return delay


@inline
def _charge_step(w: Workspace, step: int, server: int, slot: int, rise: Floats) -> None:
    if migrates(w, step, server):
        charge(w.events.step_moved, 0, 1.0, rise)
    if slot == NONE:
        charge_instance(w, w.demand.step_type[step], server, 1.0, rise)
        if w.state.hosted[server] == 0:
            charge(w.events.server_used, server, 1.0, rise)
        if w.state.site_servers[w.supply.node[server]] == 0:
            charge(w.events.site_opened, w.supply.node[server], 1.0, rise)


@kernel
def _list_servers(w: Workspace, decoder: Decoder, request: int, index: int, here: int) -> None:
    stages = w.stages
    row = index + 1
    if index == chain_length(w, request):
        stages.size[row] = 1
        stages.node[row, 0] = w.demand.target[request]
        stages.server[row, 0] = NONE
        return
    step = w.demand.first_step[request] + index
    there = w.fastest.least_delay[w.fastest.row[here]]
    list_running(w, step, row, there, decoder.nowhere, NEAREST)
    for column in range(stages.size[row]):
        if stages.node[row, column] == here and decoder.stays_put:
            stages.size[row] = 0
            put(w, row, 0, stages.server[row, column], stages.slot[row, column], 0.0, 0.0)
            return
    vnf = w.demand.step_type[step]
    most = stages.size[row] + NEAREST
    if not w.state.vacant.count[vnf] or not fits(w.demand.need[step], w.supply.capacity[vnf]):
        return
    for server in decoder.nearest_first[w.fastest.row[here]]:
        if (
            can_open(w, vnf, server)
            and column_of(stages, row, server) == NONE
            and may_use(w, request, row, server)
            and may_open(w, step, server)
        ):
            put(w, row, stages.size[row], server, NONE, 0.0, 0.0)
            if stages.size[row] == most:
                return


@kernel
def _score(decoder: Decoder, index: int, count: int) -> None:
    increases = decoder.increases
    for at in range(count):
        decoder.score[index, decoder.usable[at]] = 0.0
    for objective in range(len(decoder.objectives)):
        term = decoder.objectives[objective]
        least = most = increases[0, term]
        for at in range(1, count):
            least = min(least, increases[at, term])
            most = max(most, increases[at, term])
        if most > least:
            scale = decoder.weights[objective] / (most - least + _TINY)
            for at in range(count):
                decoder.score[index, decoder.usable[at]] += (increases[at, term] - least) * scale


@kernel
def _list_candidates(w: Workspace, decoder: Decoder, request: int, index: int, spent: float) -> None:
    stages = w.stages
    demand = w.demand
    here = waypoint(w, request, index)
    row = index + 1
    _list_servers(w, decoder, request, index, here)
    if demand.simple_paths:
        _mark_visited(w, request, index)
    paths = w.fastest.row[here]
    to_target = w.fastest.least_delay[w.fastest.row[demand.target[request]]]
    for candidate in range(CANDIDATES):
        decoder.score[index, candidate] = inf
    count = 0
    least_delay = w.fastest.least_delay[paths]
    horizon = inf if stages.size[row] == 1 else 0.0
    for column in range(stages.size[row]):
        horizon = max(horizon, least_delay[stages.node[row, column]])
    for column in range(stages.size[row]):
        node = stages.node[row, column]
        server = stages.server[row, column]
        before = count
        for path in range(PATHS):
            join = decoder.joins[PATHS * paths + path, node]
            rise = decoder.increases[count]
            # A detour that takes longer than going to the farthest server is only a last resort.
            needless = (
                count > before and least_delay[node] + extra_delay(w.network, least_delay, join) > horizon
            )
            if path and (join == NONE or needless):
                break
            arrival = spent + _measure_path(
                w, decoder, request, index, w.fastest.last_arc[paths], join, node, rise
            )
            if arrival + to_target[node] > demand.hard_budget[request]:
                continue
            if arrival + to_target[node] > demand.soft_budget[request]:
                charge(w.events.request_late, request, 1.0, rise)
            if w.events.watches_delays:
                latency = arrival + to_target[node] + demand.processing_ms[request]
                _charge_peak(w, terms.MAX_LATENCY, latency - w.prices.peak_latency, rise)
            if server != NONE:
                _charge_step(w, demand.first_step[request] + index, server, stages.slot[row, column], rise)
            candidate = decoder.usable[count] = PATHS * column + path
            decoder.delay[index, candidate] = arrival
            count += 1
    if count == 1:
        decoder.score[index, decoder.usable[0]] = 0.0
    else:
        _score(decoder, index, count)


@inline
def _next_candidate(decoder: Decoder, index: int) -> int:
    """Ties go to the faster path, and then to a running instance, as those are listed first."""
    best = NONE
    least = inf
    for candidate in range(CANDIDATES):
        score = decoder.score[index, candidate]
        if score < least or (
            score == least < inf and decoder.delay[index, candidate] < decoder.delay[index, best]
        ):
            best = candidate
            least = score
    return best


@kernel
def _advance(w: Workspace, decoder: Decoder, request: int, index: int, candidate: int) -> None:
    stages = w.stages
    network = w.network
    state = w.state
    column = candidate // PATHS
    paths = w.fastest.row[waypoint(w, request, index)]
    node = stages.node[index + 1, column]
    join = decoder.joins[PATHS * paths + candidate % PATHS, node]
    end = segment_start(w, request, index)
    arc = arc_into(network, w.fastest.last_arc[paths], join, node)
    while arc != NONE:
        state.arcs[end] = arc
        end += 1
        arc = arc_into(network, w.fastest.last_arc[paths], join, tail(network, arc))
    state.segment_end[first_segment(w, request) + index] = end
    reverse(segment_arcs(w, request, index))
    load_segment(w, request, index, 1)
    if index < chain_length(w, request):
        step = w.demand.first_step[request] + index
        take(w, step, stages.server[index + 1, column], stages.slot[index + 1, column])
    decoder.score[index, candidate] = inf


@kernel
def _walk(w: Workspace, decoder: Decoder, request: int) -> bool:
    w.stages.budget = w.demand.hard_budget[request]
    index = backtracks = 0
    _list_candidates(w, decoder, request, 0, 0.0)
    while True:
        candidate = _next_candidate(decoder, index)
        if candidate != NONE:
            _advance(w, decoder, request, index, candidate)
            if index == chain_length(w, request):
                return True
            index += 1
            _list_candidates(w, decoder, request, index, decoder.delay[index - 1, candidate])
        elif index == 0 or backtracks == _BACKTRACKS:
            load_segments(w, request, index, -1)
            detach_steps(w, request, index)
            return False
        else:
            index = index - 1
            backtracks = backtracks + 1
            load_segment(w, request, index, -1)
            detach(w, w.demand.first_step[request] + index)


@kernel
def _raise_peaks(w: Workspace, request: int) -> None:
    prices = w.prices
    prices.peak_latency = max(prices.peak_latency, w.state.latency[request])
    for arc in route_arcs(w, request):
        channel = w.network.channel[arc]
        prices.peak_load = max(prices.peak_load, w.state.load[channel])
        share = w.state.load[channel] * w.network.inverse_capacity[channel]
        prices.peak_utilization = max(prices.peak_utilization, share)


@entry
def decode(w: Workspace, decoder: Decoder, order: SmallInts) -> None:
    """A request that the walk can't place gets the ordinary insertion, which steps round full links."""
    update_peaks(w)
    for request in order:
        if is_routed(w, request) or not may_fit(w, request):
            continue
        if _walk(w, decoder, request):
            if not admit_within_limits(w, request):
                detach_steps(w, request, chain_length(w, request))
            elif w.prices.weighs_leases:
                waive_leases(w, request)
        if is_routed(w, request) or insert(w, request, False):
            _raise_peaks(w, request)
