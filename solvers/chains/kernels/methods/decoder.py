"""Benitez et al.'s decoder: places requests in a given order, each step greedily, and backtracks when stuck.

A step's candidates are nearby servers, each reached by three paths. The decoder scales each objective's increase to its
range among the candidates, and takes the candidate with the least mean increase.
"""

from math import inf

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.events import charge, charge_each
from solvers.chains.kernels.data.problem import NONE, FastestPaths, has_choice_of_target, tail
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.candidates import (
    column_of,
    list_running,
    may_fit,
    may_open,
    may_use,
    set_candidate,
)
from solvers.chains.kernels.insertion.chains import place_step
from solvers.chains.kernels.insertion.insert import insert
from solvers.chains.kernels.paths.costs import update_peaks, waive_leases
from solvers.chains.kernels.paths.detours import PATHS, arc_into, extra_delay
from solvers.chains.kernels.state.constraints import has_region, may_visit, migrates
from solvers.chains.kernels.state.instances import can_open, charge_instance, detach, fits
from solvers.chains.kernels.state.limits import admit_within_limits
from solvers.chains.kernels.state.routes import (
    chain_length,
    detach_steps,
    first_segment,
    is_paired,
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

NEAREST = 2  # how many servers with a running instance are candidates, and how many without
CANDIDATES = 2 * NEAREST * PATHS
_BACKTRACKS = 8
_TINY = 1e-200


class Decoder(Struct):
    """The decoder's working arrays. Candidate `c` is path `c % PATHS` to column `c // PATHS` of the stage graph."""

    objectives: SmallInts  # the terms that count
    weights: Floats  # the weight of each objective in a candidate's score
    stays_put: bool  # whether a running instance at the same node, which adds nothing, is sure to win
    fastest: FastestPaths  # among the paths that a segment may take
    joins: SmallIntTable  # see `find_detours`
    nearest_first: SmallIntTable  # servers, by row of the fastest paths
    nowhere: Floats  # zeros, by node
    increases: FloatTable  # candidate, term
    usable: SmallInts  # the candidate in each row of `increases`
    path: SmallInts  # the arcs of the path being measured
    score: FloatTable  # segment, candidate; infinite once tried
    delay: FloatTable  # from the source


@inline
def _mark_visited(workspace: Workspace, request: int, index: int) -> None:
    state = workspace.state
    workspace.mark += 1
    workspace.marks[workspace.demand.source[request]] = workspace.mark
    for arc in state.arcs[state.first_arc[request] : segment_start(workspace, request, index)]:
        workspace.marks[workspace.network.head[arc]] = workspace.mark


@inline
def _charge_peak(workspace: Workspace, term: int, above_peak: float, rise: Floats) -> None:
    if above_peak > 0:
        charge(workspace.events.maximum_risen, term, above_peak, rise)


@inline
def _measure_path(
    workspace: Workspace,
    decoder: Decoder,
    request: int,
    index: int,
    last_arc: SmallInts,
    join: int,
    goal: int,
    rise: Floats,
) -> float:
    """Writes to `rise` what a path would add to the objectives. Returns its delay, or infinity if it is unusable."""
    network = workspace.network
    demand = workspace.demand
    mbps = demand.mbps[first_segment(workspace, request) + index]
    space = workspace.state.first_arc[request + 1] - segment_start(workspace, request, index)
    for term in range(len(rise)):
        rise[term] = 0.0
    delay = top_load = top_share = 0.0
    hops = 0
    is_confined = has_region(workspace, request)
    has_fixed_charges = (
        len(workspace.events.link_leased.terms) + len(workspace.events.channel_loaded.terms) > 0
    )
    node = goal
    arc = arc_into(network, last_arc, join, goal)
    while arc != NONE:
        channel = network.channel[arc]
        load = workspace.state.load[channel] + mbps
        if (load > network.limit[channel] and mbps > 0) or hops == space:
            return inf
        if demand.simple_paths and (
            workspace.marks[node] == workspace.mark
            or (node == workspace.state.target[request] and node != goal)
        ):
            return inf
        if is_confined and not may_visit(workspace, request, node):
            return inf
        if has_fixed_charges and workspace.state.link_users[arc >> 1] == 0:
            charge(workspace.events.link_leased, arc >> 1, 1.0, rise)
        if load == mbps > 0:
            charge(workspace.events.channel_loaded, channel, 1.0, rise)
        decoder.path[hops] = arc
        hops += 1
        delay += network.delay[arc]
        top_load = max(top_load, load)
        top_share = max(top_share, load * network.inverse_capacity[channel])
        node = tail(network, arc)
        arc = arc_into(network, last_arc, join, node)
    charge_each(workspace.events.link_crossed, decoder.path[:hops], 1.0, rise)
    charge_each(workspace.events.mbps_carried, decoder.path[:hops], mbps, rise)
    if 0 < index < chain_length(workspace, request):
        charge(workspace.events.mbps_ms_between_vnfs, 0, mbps * delay, rise)
    _charge_peak(workspace, terms.MAX_LINK_LOAD, top_load - workspace.costs.peak_load, rise)
    _charge_peak(workspace, terms.MAX_LINK_UTILIZATION, top_share - workspace.costs.peak_utilization, rise)
    return delay


@inline
def _charge_step(workspace: Workspace, step: int, server: int, slot: int, rise: Floats) -> None:
    if migrates(workspace, step, server):
        charge(workspace.events.step_moved, 0, 1.0, rise)
    if slot == NONE:
        charge_instance(workspace, workspace.demand.step_type[step], server, 1.0, rise)
        if workspace.state.hosted[server] == 0:
            charge(workspace.events.server_used, server, 1.0, rise)
        if workspace.state.site_servers[workspace.supply.node[server]] == 0:
            charge(workspace.events.site_opened, workspace.supply.node[server], 1.0, rise)


@kernel
def _list_servers(workspace: Workspace, decoder: Decoder, request: int, index: int, here: int) -> None:
    demand = workspace.demand
    stages = workspace.stages
    row = index + 1
    if index == chain_length(workspace, request):
        stages.size[row] = 1
        stages.node[row, 0] = workspace.state.target[request]
        stages.server[row, 0] = NONE
        return
    step = demand.first_step[request] + index
    there = decoder.fastest.least_delay[decoder.fastest.row[here]]
    list_running(workspace, step, row, there, decoder.nowhere, NEAREST, NONE)
    for column in range(stages.size[row]):
        if stages.node[row, column] == here and decoder.stays_put:
            stages.size[row] = 0
            set_candidate(workspace, row, 0, stages.server[row, column], stages.slot[row, column], 0.0, 0.0)
            return
    vnf = demand.step_type[step]
    most = stages.size[row] + NEAREST
    if not workspace.state.vacant.count[vnf] or not fits(demand.need[step], workspace.supply.capacity[vnf]):
        return
    for server in decoder.nearest_first[decoder.fastest.row[here]]:
        if (
            can_open(workspace, vnf, server)
            and column_of(stages, row, server) == NONE
            and may_use(workspace, request, row, server)
            and may_open(workspace, step, server)
        ):
            set_candidate(workspace, row, stages.size[row], server, NONE, 0.0, 0.0)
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
def _list_candidates(workspace: Workspace, decoder: Decoder, request: int, index: int, spent: float) -> None:
    fastest = decoder.fastest
    stages = workspace.stages
    demand = workspace.demand
    here = waypoint(workspace, request, index)
    row = index + 1
    _list_servers(workspace, decoder, request, index, here)
    if demand.simple_paths:
        _mark_visited(workspace, request, index)
    paths = fastest.row[here]
    to_target = fastest.least_delay[fastest.row[workspace.state.target[request]]]
    for candidate in range(CANDIDATES):
        decoder.score[index, candidate] = inf
    count = 0
    least_delay = fastest.least_delay[paths]
    horizon = inf if stages.size[row] == 1 else 0.0
    for column in range(stages.size[row]):
        horizon = max(horizon, least_delay[stages.node[row, column]])
    for column in range(stages.size[row]):
        node = stages.node[row, column]
        server = stages.server[row, column]
        before = count
        if least_delay[node] == inf:
            continue
        for path in range(PATHS):
            join = decoder.joins[PATHS * paths + path, node]
            rise = decoder.increases[count]
            # A detour that takes longer than going to the farthest server is only a last resort.
            needless = (
                count > before
                and least_delay[node] + extra_delay(workspace.network, least_delay, join) > horizon
            )
            if path and (join == NONE or needless):
                break
            arrival = spent + _measure_path(
                workspace, decoder, request, index, fastest.last_arc[paths], join, node, rise
            )
            if arrival + to_target[node] > demand.hard_budget[request]:
                continue
            if arrival + to_target[node] > demand.soft_budget[request]:
                charge(workspace.events.request_late, request, 1.0, rise)
            if workspace.events.watches_delays:
                latency = arrival + to_target[node] + demand.processing_ms[request]
                _charge_peak(workspace, terms.MAX_LATENCY, latency - workspace.costs.peak_latency, rise)
            if server != NONE:
                _charge_step(
                    workspace, demand.first_step[request] + index, server, stages.slot[row, column], rise
                )
            candidate = decoder.usable[count] = PATHS * column + path
            decoder.delay[index, candidate] = arrival
            count += 1
    if count == 1:
        decoder.score[index, decoder.usable[0]] = 0.0
    else:
        _score(decoder, index, count)


@inline
def _next_candidate(decoder: Decoder, index: int) -> int:
    """Returns the best untried candidate, or NONE. Ties go to the faster path, and then to a running instance."""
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
def _advance(workspace: Workspace, decoder: Decoder, request: int, index: int, candidate: int) -> bool:
    """Places a step on a candidate, unless a limit now forbids its instance. The candidate counts as tried."""
    stages = workspace.stages
    network = workspace.network
    state = workspace.state
    column = candidate // PATHS
    decoder.score[index, candidate] = inf
    if index < chain_length(workspace, request):
        step = workspace.demand.first_step[request] + index
        if not place_step(workspace, step, stages.server[index + 1, column], stages.slot[index + 1, column]):
            return False
    paths = decoder.fastest.row[waypoint(workspace, request, index)]
    node = stages.node[index + 1, column]
    join = decoder.joins[PATHS * paths + candidate % PATHS, node]
    end = segment_start(workspace, request, index)
    arc = arc_into(network, decoder.fastest.last_arc[paths], join, node)
    while arc != NONE:
        state.arcs[end] = arc
        end += 1
        arc = arc_into(network, decoder.fastest.last_arc[paths], join, tail(network, arc))
    state.segment_end[first_segment(workspace, request) + index] = end
    reverse(segment_arcs(workspace, request, index))
    load_segment(workspace, request, index, 1)
    return True


@kernel
def _place_greedily(workspace: Workspace, decoder: Decoder, request: int) -> bool:
    workspace.stages.budget = workspace.demand.hard_budget[request]
    index = backtracks = 0
    _list_candidates(workspace, decoder, request, 0, 0.0)
    while True:
        candidate = _next_candidate(decoder, index)
        if candidate != NONE:
            if not _advance(workspace, decoder, request, index, candidate):
                continue
            if index == chain_length(workspace, request):
                return True
            index += 1
            _list_candidates(workspace, decoder, request, index, decoder.delay[index - 1, candidate])
        elif index == 0 or backtracks == _BACKTRACKS:
            load_segments(workspace, request, index, -1)
            detach_steps(workspace, request, index)
            return False
        else:
            index = index - 1
            backtracks = backtracks + 1
            load_segment(workspace, request, index, -1)
            detach(workspace, workspace.demand.first_step[request] + index)


@kernel
def _raise_peaks(workspace: Workspace, request: int) -> None:
    costs = workspace.costs
    costs.peak_latency = max(costs.peak_latency, workspace.state.latency[request])
    for arc in route_arcs(workspace, request):
        channel = workspace.network.channel[arc]
        costs.peak_load = max(costs.peak_load, workspace.state.load[channel])
        share = workspace.state.load[channel] * workspace.network.inverse_capacity[channel]
        costs.peak_utilization = max(costs.peak_utilization, share)


@inline
def _is_plain(workspace: Workspace, request: int) -> bool:
    """Returns whether a request is as the decoder's authors define one: one route, one way, to one target."""
    demand = workspace.demand
    return not (
        is_paired(workspace, request) or demand.return_mbps[request] or has_choice_of_target(demand, request)
    )


@entry
def decode(workspace: Workspace, decoder: Decoder, order: SmallInts) -> None:
    """Decodes an order of requests into a placement. `insert` places those that are not plain, or where it fails."""
    update_peaks(workspace)
    for request in order:
        if is_routed(workspace, request) or not may_fit(workspace, request):
            continue
        if _is_plain(workspace, request) and _place_greedily(workspace, decoder, request):
            if not admit_within_limits(workspace, request):
                detach_steps(workspace, request, chain_length(workspace, request))
            elif workspace.costs.weighs_leases:
                waive_leases(workspace, request)
        if is_routed(workspace, request) or insert(workspace, request, False):
            _raise_peaks(workspace, request)
            if not _is_plain(workspace, request):
                update_peaks(workspace)
