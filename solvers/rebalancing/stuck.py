"""Says what keeps each request from leaving the drained parts."""

from collections.abc import Iterator

import numpy as np

from solvers.chains.constraints.lowering import described
from solvers.chains.model.placement import reference_to
from solvers.rebalancing.arrays import CARDS, Arrays
from solvers.rebalancing.kernels import data
from solvers.rebalancing.kernels.ordering import flow_obstacle, instance_obstacle
from solvers.rebalancing.model import Stuck
from solvers.rebalancing.search import UNLIMITED_MIGRATIONS
from solvers.search.notice import first_ten

_OF_ROUTES = {
    data.NO_PATH: "no other path has the bandwidth, or keeps to its `route_where`, its rules and its protection",
    data.OVER_BOUND: "every other path breaks a bound on its delay, jitter or hops",
    data.OVER_BUDGET: "`max_migrations` leaves too few migrations",
    data.POSSIBLE: "the search ended before it found the way out; allow more time",
}


def find_stuck(arrays: Arrays, workspace: data.Workspace, names: list[str]) -> list[Stuck]:
    """Lists what is still on a drained part in the workspace's layout. `names` are the ids of the instances by then."""
    found: dict[tuple[int, str], str] = {}
    for deployment, request, detail in _causes(arrays, workspace, names, found):
        found.setdefault((deployment, request), detail)
    deployments = arrays.inventory.deployments
    return [
        Stuck(**reference_to(request), lineage_id=deployments[number].deployment.lineage_id, detail=detail)
        for (number, request), detail in found.items()
    ]


def _causes(
    arrays: Arrays, workspace: data.Workspace, names: list[str], known: dict[tuple[int, str], str]
) -> Iterator[tuple[int, str, str]]:
    inventory, now, nodes = arrays.inventory, workspace.now, arrays.drained.down_nodes
    for flow in inventory.flows if nodes else ():
        for node in nodes.intersection(flow.owner.fixed_ends):
            yield flow.deployment, flow.owner.id, f"it starts or ends at node {node!r}; change or remove it"
    for number in np.flatnonzero(arrays.servers.is_drained[now.server]).tolist():
        instance, server = inventory.instances[number], arrays.topology.servers[now.server[number]]
        cause = instance.fixed_because or _of_instance(arrays, workspace, number)
        for user in instance.users:
            yield (
                instance.deployment,
                user,
                f"instance {names[number]!r} can't leave server {server.id!r}: {cause}",
            )
    is_drained = (
        arrays.network.is_drained[now.arcs >> 1] if now.arcs.size and arrays.topology.links else now.arcs < 0
    )
    for segment, hop in np.argwhere(is_drained & (np.arange(now.arcs.shape[1]) < now.hops[:, None])).tolist():
        number = int(arrays.flows.first_segment.searchsorted(segment, "right")) - 1
        flow, link = inventory.flows[number], arrays.topology.links[now.arcs[segment, hop] >> 1]
        if (flow.deployment, flow.owner.id) not in known:
            cause = flow.fixed_because or _of_route(arrays, flow.deployment, flow_obstacle(workspace, number))
            what = "its backup" if arrays.flows.is_backup[number] else "its traffic"
            yield flow.deployment, flow.owner.id, f"{what} can't leave link {link.id!r}: {cause}"


def _of_instance(arrays: Arrays, workspace: data.Workspace, number: int) -> str:
    instance, obstacle = arrays.inventory.instances[number], instance_obstacle(workspace, number)
    if obstacle == data.BARRED:
        rules = described(tuple(dict.fromkeys(each for own in instance.requirements for each in own)))
        return f"no other working server may host {instance.use.vnf.id!r}" + (
            f", given {rules}" if rules else ""
        )
    if obstacle == data.GROUPED:
        groups = first_ten([arrays.inventory.groups[each].name for each in instance.groups])
        return f"no move was found that keeps {groups}"
    if obstacle == data.NO_ROOM:
        has_budget = workspace.policy.most_migrations < UNLIMITED_MIGRATIONS
        advice = "; within `max_migrations`, no moves were found that make room" * bool(has_budget)
        return _lacking_room(arrays, workspace, number) + advice
    prefix = "a server has room, but " if obstacle in (data.NO_PATH, data.OVER_BOUND) else ""
    return prefix + _of_route(arrays, instance.deployment, obstacle)


def _of_route(arrays: Arrays, deployment: int, obstacle: int) -> str:
    if obstacle != data.OVER_LIMIT:
        return _OF_ROUTES[obstacle]
    limits = [repr(name) for name in arrays.inventory.deployments[deployment].replan.limits]
    own = f"its deployment's limit on {' or '.join(limits)}, or " if limits else ""
    return f"leaving would break {own}a limit of another deployment"


def _lacking_room(arrays: Arrays, workspace: data.Workspace, number: int) -> str:
    instances, deployments, count = arrays.instances, workspace.deployments, len(arrays.servers.node)
    deployment, needs = instances.deployment[number], instances.needs[number]
    is_open = (
        instances.permits[instances.mask[number]] & ~arrays.servers.is_closed[deployments.outage[deployment]]
    )
    shares = np.where(workspace.state.server_users > 0, deployments.shares, 1.0).min(axis=1)
    shares = np.minimum(shares, deployments.shares[deployments.server_share[deployment]])
    free = (shares[:, None] * arrays.servers.offers[:count] - workspace.state.loads.used[:count]).clip(0)[
        is_open
    ]
    units = ["Mbps on network cards" if name == CARDS else name for name in arrays.resources]
    lacking = [
        f"it needs {need:.6g} {unit}, and the most that is free on a server that it may use is {round(most, 6):.6g}"
        for unit, need, most in zip(units, needs, free.max(axis=0), strict=True)
        if need > most
    ]
    if lacking:
        return "; ".join(lacking)
    is_short = (free < needs).any(axis=0)
    wanted = " and ".join(
        f"{need:.6g} {unit}" for unit, need, short in zip(units, needs, is_short, strict=True) if short
    )
    if not (free >= needs).all(axis=1).any():
        return f"no server that it may use has {wanted} free together"
    groups = [arrays.inventory.groups[each].name for each in arrays.inventory.instances[number].groups]
    causes = ["has no NUMA cell that is free enough"] * bool(instances.needs_cell[number])
    causes += [f"breaks {first_ten(groups)}"] * bool(groups)
    return f"each server with room {', or '.join(causes)}"
