"""Measures the objectives that a deployment has limits on.

A deployment bears the fixed charges that no other deployment shares. Its sums are therefore measured by taking it out
of the state, and seeing how far they fall.
"""

from solvers.compiled import entry, inline, kernel, shared
from solvers.rebalancing.kernels.data import (
    MAX_LATENCY,
    MAX_LOAD,
    MAX_UTILIZATION,
    OVER_BUDGET,
    OVER_LIMIT,
    UNLIMITED,
    Workspace,
    path_of,
)
from solvers.rebalancing.kernels.state import count_flow, count_instance


@kernel
def _count_deployment(workspace: Workspace, deployment: int, sign: int) -> None:
    deployments = workspace.deployments
    for flow in range(deployments.first_flow[deployment], deployments.first_flow[deployment + 1]):
        count_flow(workspace, flow, sign)
    for instance in range(deployments.first_instance[deployment], deployments.first_instance[deployment + 1]):
        count_instance(workspace, instance, sign)


@inline
def _segments(workspace: Workspace, deployment: int) -> tuple[int, int]:
    first_flow, first_segment = workspace.deployments.first_flow, workspace.flows.first_segment
    return int(first_segment[first_flow[deployment]]), int(first_segment[first_flow[deployment + 1]])


@kernel
def _of_links(workspace: Workspace, deployment: int, limit: int) -> float:
    """Returns what the deployment's fullest channels and idle bandwidth add to a limited objective."""
    network, limits, mbps = workspace.network, workspace.limits, workspace.state.loads.mbps
    load = utilization = idle = 0.0
    workspace.mark += 1
    first, end = _segments(workspace, deployment)
    for segment in range(first, end):
        for arc in path_of(workspace.now, segment):
            for side in range(2):
                channel = network.channel[arc ^ side]
                own = mbps[channel] - workspace.others_mbps[channel]
                if workspace.marks[channel] != workspace.mark and own > 1e-12 * mbps[channel]:
                    workspace.marks[channel] = workspace.mark
                    load = max(load, own)
                    if network.inverse_capacity[channel] > 0:
                        free = max(
                            1 / network.inverse_capacity[channel] - workspace.others_mbps[channel], own
                        )
                        utilization, idle = max(utilization, own / free), idle + free - own
    of_peaks = limits.of_peaks[limit, MAX_LOAD] * load + limits.of_peaks[limit, MAX_UTILIZATION] * utilization
    return float(of_peaks + limits.of_idle_mbps[limit] * idle)


@kernel
def _of_idle_servers(workspace: Workspace, deployment: int, limit: int) -> float:
    first_instance, offers = workspace.deployments.first_instance, workspace.servers.offers
    cost = 0.0
    workspace.mark += 1
    for server in workspace.now.server[first_instance[deployment] : first_instance[deployment + 1]]:
        if workspace.marks[server] != workspace.mark:
            workspace.marks[server] = workspace.mark
            for resource in range(offers.shape[1]):
                if offers[server, resource] < UNLIMITED:
                    idle = offers[server, resource] - workspace.state.loads.used[server, resource]
                    cost += workspace.limits.of_idle[limit, resource] * max(idle, 0.0)
    return cost


@kernel
def _slowest(workspace: Workspace, deployment: int) -> float:
    slowest = 0.0
    for flow in range(
        workspace.deployments.first_flow[deployment], workspace.deployments.first_flow[deployment + 1]
    ):
        if not workspace.flows.is_backup[flow]:
            slowest = max(slowest, workspace.state.delay[flow] + workspace.flows.processing_ms[flow])
    return slowest


@kernel
def _keeps_own_limits(workspace: Workspace, deployment: int) -> bool:
    """Measures a deployment's limited objectives into `levels`, and returns whether all are within their ceilings."""
    limits, sums, first_limit = (
        workspace.limits,
        workspace.state.totals.sums,
        workspace.deployments.first_limit,
    )
    if first_limit[deployment] == first_limit[deployment + 1]:
        return True
    _count_deployment(workspace, deployment, -1)
    first, end = _segments(workspace, deployment)
    for segment in range(first, end):
        for arc in path_of(workspace.now, segment):
            for side in range(2):
                channel = workspace.network.channel[arc ^ side]
                workspace.others_mbps[channel] = workspace.state.loads.mbps[channel]
    for row in range(len(sums)):
        workspace.scratch_sums[row], sums[row] = sums[row], 0.0
    _count_deployment(workspace, deployment, 1)
    is_within = True
    for limit in range(first_limit[deployment], first_limit[deployment + 1]):
        level = _of_links(workspace, deployment, limit) + _of_idle_servers(workspace, deployment, limit)
        level += limits.of_peaks[limit, MAX_LATENCY] * _slowest(workspace, deployment)
        level += limits.of_migration[limit] * workspace.state.migrations[deployment]
        for row in range(len(sums)):
            level += limits.of_sums[limit, row] * sums[row]
        workspace.levels[limit] = level
        is_within &= level <= limits.ceiling[limit]
    for row in range(len(sums)):
        sums[row] += workspace.scratch_sums[row]
    return is_within


@shared
def keeps_limits(workspace: Workspace) -> bool:
    """Returns whether a finished change keeps the deployments' limits and the budget of migrations."""
    change = workspace.change
    change.obstacle = OVER_LIMIT
    checked = -1
    for at in range(change.instance_count + change.flow_count if len(workspace.levels) else 0):
        if at < change.instance_count:
            deployment = workspace.instances.deployment[change.instances[at]]
        else:
            deployment = workspace.flows.deployment[change.flows[at - change.instance_count]]
        if deployment != checked and not _keeps_own_limits(workspace, deployment):
            return False
        checked = deployment
    for deployment in workspace.deployments.dependent:
        if (
            workspace.policy.checks_dependent
            and deployment != checked
            and not _keeps_own_limits(workspace, deployment)
        ):
            return False
    change.obstacle = OVER_BUDGET
    return bool(workspace.state.totals.migrations <= workspace.policy.most_migrations)


@entry
def measure_levels(workspace: Workspace) -> None:
    for deployment in range(len(workspace.deployments.outage)):
        _keeps_own_limits(workspace, deployment)
