"""Adds instances and flows to the loads and the totals, or takes them away."""

from solvers.compiled import Floats, SmallInts, entry, inline, kernel
from solvers.rebalancing.kernels.data import (
    DELAY,
    GOAL,
    MAX_LATENCY,
    MAX_LOAD,
    MAX_UTILIZATION,
    NONE,
    Layout,
    Loads,
    Totals,
    Workspace,
    path_of,
)

REROUTE_COST = 0.1  # relative to moving an instance
_DRAIN_COST = 1e6  # relative to the goal, which is about 1


@inline
def is_at(layout: Layout, instance: int, server: int, cell: int) -> bool:
    return bool(layout.server[instance] == server and layout.cell[instance] == cell)


@inline
def node_of(workspace: Workspace, instance: int) -> int:
    return int(workspace.servers.node[workspace.now.server[instance]])


@inline
def soft_peak(workspace: Workspace, peak: int, value: float) -> float:
    """Returns what one value adds to a smooth stand-in for a maximum. Its slope is the goal's at the present peak."""
    scale = workspace.state.peaks[peak]
    if workspace.coefficients.of_peaks[peak] == 0 or scale <= 0:
        return 0.0
    power = min(value / scale, 2.0)
    for _ in range(3):
        power *= power
    return float(workspace.coefficients.of_peaks[peak] * scale * power / 8)


@inline
def channel_guide(workspace: Workspace, channel: int, mbps: float) -> float:
    utilization = mbps * workspace.network.inverse_capacity[channel]
    return soft_peak(workspace, MAX_LOAD, mbps) + soft_peak(workspace, MAX_UTILIZATION, utilization)


@inline
def server_guide(workspace: Workspace, server: int, fill: float) -> float:
    """Returns a discount on an active server's fixed charge. It makes moves from emptier to fuller servers pay."""
    return float(-workspace.policy.packing * workspace.coefficients.of_server[GOAL, server] * (1 - fill) ** 2)


@inline
def fill_of(workspace: Workspace, instance: int, server: int) -> float:
    fill = 0.0
    for resource in range(workspace.instances.needs.shape[1]):
        fill += (
            workspace.instances.needs[instance, resource] * workspace.servers.fill_per_unit[server, resource]
        )
    return fill


@inline
def hosting_cost(workspace: Workspace, row: int, instance: int, server: int) -> float:
    priced = workspace.instances.priced_type[instance]
    cost = 0.0 if priced == NONE else workspace.coefficients.of_type[row, priced, server]
    for resource in range(workspace.instances.needs.shape[1]):
        cost += (
            workspace.instances.needs[instance, resource]
            * workspace.coefficients.of_resource[row, server, resource]
        )
    return float(cost)


@inline
def take(workspace: Workspace, loads: Loads, layout: Layout, instance: int, sign: int) -> None:
    """Adds an instance's needs to the loads of its server and its cell."""
    needs, cell = workspace.instances.needs[instance], layout.cell[instance]
    for resource in range(len(needs)):
        loads.used[layout.server[instance], resource] += sign * needs[resource]
        if cell != NONE:
            loads.used[cell, resource] += sign * needs[resource]


@inline
def _link(workspace: Workspace, instance: int, server: int, sign: int) -> None:
    state = workspace.state
    before, after = state.previous_hosted[instance], state.next_hosted[instance]
    if sign > 0:
        before, after = NONE, state.first_hosted[server]
        state.previous_hosted[instance], state.next_hosted[instance] = before, after
    if before == NONE:
        state.first_hosted[server] = instance if sign > 0 else after
    else:
        state.next_hosted[before] = after
    if after != NONE:
        state.previous_hosted[after] = instance if sign > 0 else before


@kernel
def count_instance(workspace: Workspace, instance: int, sign: int) -> None:
    """Adds an instance where `now` has it (`sign` 1), or takes it away (`sign` -1)."""
    state, coefficients, loads = workspace.state, workspace.coefficients, workspace.state.loads
    server, deployment = workspace.now.server[instance], workspace.instances.deployment[instance]
    node, totals = workspace.servers.node[server], state.totals
    was_active = loads.hosted[server] > 0
    totals.guide -= was_active * server_guide(workspace, server, state.fill[server])
    take(workspace, loads, workspace.now, instance, sign)
    _link(workspace, instance, server, sign)
    loads.hosted[server] += sign
    state.fill[server] += sign * fill_of(workspace, instance, server)
    state.server_users[server, workspace.deployments.server_share[deployment]] += sign
    switches = was_active != (loads.hosted[server] > 0)
    loads.site_servers[node] += sign * switches
    opens_site = switches and loads.site_servers[node] == (sign > 0)
    for row in range(len(totals.sums)):
        fixed = switches * coefficients.of_server[row, server] + opens_site * coefficients.of_site[row, node]
        totals.sums[row] += sign * (fixed + hosting_cost(workspace, row, instance, server))
    totals.guide += (loads.hosted[server] > 0) * server_guide(workspace, server, state.fill[server])
    totals.undrained += sign * workspace.servers.is_drained[server]
    if not is_at(workspace.home, instance, server, workspace.now.cell[instance]):
        totals.moves += sign
        totals.migrations += sign * workspace.instances.steps[instance]
        state.migrations[deployment] += sign * workspace.instances.steps[instance]


@inline
def _load_channel(workspace: Workspace, channel: int, mbps: float, share: int, sign: int) -> None:
    if mbps > 0:
        state = workspace.state
        before = state.loads.mbps[channel]
        state.loads.mbps[channel] = after = before + sign * mbps
        state.channel_users[channel, share] += sign
        state.totals.guide += channel_guide(workspace, channel, after) - channel_guide(
            workspace, channel, before
        )


@kernel
def count_segment(workspace: Workspace, flow: int, segment: int, sign: int) -> None:
    """Adds a segment's traffic to the links that `now` has for it, or takes it away."""
    network, flows, coefficients = workspace.network, workspace.flows, workspace.coefficients
    loads, sums = workspace.state.loads, workspace.state.totals.sums
    share = workspace.deployments.link_share[flows.deployment[flow]]
    mbps, back = flows.mbps[segment], flows.back_mbps[flow]
    of_arc = coefficients.of_backup_arc if flows.is_backup[flow] else coefficients.of_arc
    for arc in path_of(workspace.now, segment):
        _load_channel(workspace, network.channel[arc], mbps, share, sign)
        _load_channel(workspace, network.channel[arc ^ 1], back, share, sign)
        loads.crossings[arc >> 1] += sign
        leases = loads.crossings[arc >> 1] == (sign > 0)
        inner = flows.inner_mbps[segment] * network.measures[arc, DELAY]
        for row in range(len(sums)):
            cost = (
                of_arc[row, arc]
                + (mbps + back) * coefficients.of_mbps[row, arc]
                + inner * coefficients.of_inner[row]
            )
            sums[row] += sign * (cost + leases * coefficients.of_lease[row, arc >> 1])


@kernel
def has_paths_of(workspace: Workspace, layout: Layout, flow: int) -> bool:
    """Returns whether a flow has the same paths now as in another layout."""
    for segment in range(workspace.flows.first_segment[flow], workspace.flows.first_segment[flow + 1]):
        if layout.hops[segment] != workspace.now.hops[segment]:
            return False
        for hop in range(layout.hops[segment]):
            if layout.arcs[segment, hop] != workspace.now.arcs[segment, hop]:
                return False
    return True


@kernel
def crosses_drain(workspace: Workspace, flow: int) -> bool:
    for segment in range(workspace.flows.first_segment[flow], workspace.flows.first_segment[flow + 1]):
        for arc in path_of(workspace.now, segment):
            if workspace.network.is_drained[arc >> 1]:
                return True
    return False


@kernel
def measured(workspace: Workspace, flow: int, measure: int) -> float:
    total = 0.0
    for segment in range(workspace.flows.first_segment[flow], workspace.flows.first_segment[flow + 1]):
        for arc in path_of(workspace.now, segment):
            total += workspace.network.measures[arc, measure]
    return total


@kernel
def count_whole_flow(workspace: Workspace, flow: int, sign: int) -> None:
    """Adds to the totals what depends on all of a flow's segments together, or takes it away."""
    flows, coefficients, totals = workspace.flows, workspace.coefficients, workspace.state.totals
    delay = workspace.state.delay[flow] = measured(workspace, flow, DELAY)
    totals.undrained += sign * crosses_drain(workspace, flow)
    totals.rerouted += sign * (not has_paths_of(workspace, workspace.home, flow))
    if not flows.is_backup[flow]:
        totals.guide += sign * soft_peak(workspace, MAX_LATENCY, delay + flows.processing_ms[flow])
        first = flows.ends[flows.first_segment[flow], 0]
        start = flows.source[flow] if first == NONE else node_of(workspace, first)
        for row in range(len(totals.sums)):
            late = (delay > flows.late_after[flow]) * coefficients.of_lateness[row, flow]
            totals.sums[row] += sign * (late + coefficients.of_visit[row, start])


@kernel
def count_flow(workspace: Workspace, flow: int, sign: int) -> None:
    """Adds a flow where `now` has it, or takes it away. Its instances must be in place."""
    for segment in range(workspace.flows.first_segment[flow], workspace.flows.first_segment[flow + 1]):
        count_segment(workspace, flow, segment, sign)
    count_whole_flow(workspace, flow, sign)


@kernel
def copy_totals(target: Totals, source: Totals) -> None:
    for row in range(len(source.sums)):
        target.sums[row] = source.sums[row]
    target.guide, target.undrained, target.moves = source.guide, source.undrained, source.moves
    target.migrations, target.rerouted = source.migrations, source.rerouted


@kernel
def measure_peaks(workspace: Workspace, peaks: Floats) -> float:
    """Fills in the maxima that the goal has, and returns what they add to it."""
    factors, state = workspace.coefficients.of_peaks, workspace.state
    load = utilization = latency = 0.0
    for channel in range(len(state.loads.mbps) if factors[MAX_LOAD] + factors[MAX_UTILIZATION] > 0 else 0):
        load = max(load, state.loads.mbps[channel])
        utilization = max(
            utilization, state.loads.mbps[channel] * workspace.network.inverse_capacity[channel]
        )
    for flow in range(len(state.delay) if factors[MAX_LATENCY] > 0 else 0):
        if not workspace.flows.is_backup[flow]:
            latency = max(latency, state.delay[flow] + workspace.flows.processing_ms[flow])
    peaks[MAX_LOAD], peaks[MAX_UTILIZATION], peaks[MAX_LATENCY] = load, utilization, latency
    return float(
        factors[MAX_LOAD] * load + factors[MAX_UTILIZATION] * utilization + factors[MAX_LATENCY] * latency
    )


@inline
def drain_cost(workspace: Workspace, server: int) -> float:
    return _DRAIN_COST if workspace.servers.is_drained[server] else 0.0


@kernel
def rise(workspace: Workspace, before: Totals) -> float:
    """Returns how much the score has risen since these totals, without the true maxima."""
    now, policy = workspace.state.totals, workspace.policy
    goal = now.sums[GOAL] - before.sums[GOAL] + (0.0 if policy.is_exact else now.guide - before.guide)
    goal += workspace.coefficients.of_migration * (now.migrations - before.migrations)
    disruption = now.moves - before.moves + REROUTE_COST * (now.rerouted - before.rerouted)
    return float(_DRAIN_COST * (now.undrained - before.undrained) + goal + policy.move_cost * disruption)


@entry
def goal_value(workspace: Workspace) -> float:
    """Returns the part of the goal that moves can change, with its true maxima."""
    totals = workspace.state.totals
    of_migrations = workspace.coefficients.of_migration * totals.migrations
    return float(totals.sums[GOAL] + of_migrations + measure_peaks(workspace, workspace.state.peaks))


@entry
def count_all(workspace: Workspace) -> None:
    """Adds all instances and flows to a state that has only the background."""
    for instance in range(len(workspace.now.server)):
        count_instance(workspace, instance, 1)
    for flow in range(len(workspace.flows.deployment)):
        count_flow(workspace, flow, 1)


@inline
def least_share(workspace: Workspace, users: SmallInts, own: int) -> float:
    """Returns the share of a server or a channel that may be filled: the least that a newcomer or any user allows.

    `own` and the positions in `users` are indices into the deployments' ascending `shares`.
    """
    for share in range(own):
        if users[share]:
            return float(workspace.deployments.shares[share])
    return float(workspace.deployments.shares[own])
