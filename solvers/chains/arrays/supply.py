"""Builds the arrays of the network's links and servers, and of the VNF types."""

from collections.abc import Mapping, Sequence

import numpy as np

from solvers.chains.arrays.amounts import floats, limits, numbers, offsets, table
from solvers.chains.arrays.terms import Terms
from solvers.chains.constraints.lowering import ConstraintSet
from solvers.chains.kernels.data.problem import UNLIMITED, Demand, Network, Supply
from solvers.chains.model.problem import Problem, Vnf
from solvers.chains.model.situation import Situation
from solvers.chains.objectives.entries import MaxLinkLoad, MaxLinkUtilization
from solvers.compiled import FloatTable
from solvers.search.tolerance import SLACK

_FOR_UPGRADES = "\0"  # a prefix that no resource's name can have


def network_arrays(
    situation: Situation, constraints: ConstraintSet, terms: Terms, nodes: Mapping[str, int]
) -> Network:
    links = situation.problem.topology.links
    head = numbers(nodes[end] for link in links for end in (link.target, link.source))
    arcs = np.arange(len(head), dtype=np.int32)
    tail = head[arcs ^ 1]
    shared = np.repeat([link.duplex == "shared" for link in links], 2)
    arc_ends = [(link, leaving) for link in links for leaving in (link.source, link.target)]
    capacity = floats(situation.free_mbps(*ends) or 0.0 for ends in arc_ends)
    limit = limits(situation.offered_mbps(*ends) for ends in arc_ends)
    limit -= floats(situation.held_mbps(*ends) for ends in arc_ends)
    ceiling = limits([terms.ceiling_on(MaxLinkLoad)])
    if (share := terms.ceiling_on(MaxLinkUtilization)) is not None:
        ceiling = np.minimum(ceiling, limits(min(share, 1.0) * free if free else None for free in capacity))
    limit = np.minimum(
        limit, np.maximum(ceiling, limits(situation.tolerated_mbps(*ends) for ends in arc_ends))
    )
    up = np.array([constraints.may_carry(link) for link in links], bool).repeat(2)
    return Network(
        first_out=offsets(np.bincount(tail[up], minlength=len(nodes))),
        arcs_out=arcs[up][np.argsort(tail[up], kind="stable")],
        head=head,
        channel=np.where(shared, arcs & ~1, arcs),
        delay=floats(link.delay_ms for link in links).repeat(2),
        limit=np.where(up, np.maximum(limit, 0.0), -1.0),
        inverse_capacity=np.divide(1, capacity, out=np.zeros(len(arcs)), where=capacity > 0),
        follows_igp=False,
        metric=np.zeros(0),
        igp_row=numbers(()),
        least_metric=np.zeros((0, 0)),
    )


def server_resources(problem: Problem, constraints: ConstraintSet) -> list[str]:
    """Returns the names of the resources that instances take from servers.

    If the previous placement keeps running, an upgraded instance must start beside all the old ones. The room for
    that is an extra resource, which only the upgraded types take.
    """
    return sorted({name for vnf in problem.vnfs for name in _taken_by(problem, constraints, vnf)})


def _taken_by(problem: Problem, constraints: ConstraintSet, vnf: Vnf) -> dict[str, float]:
    previous = problem.previous
    if previous is None or previous.withheld is None or vnf.id not in previous.upgraded_vnfs:
        return constraints.needs(vnf)
    needs = constraints.situation.needs(vnf.resources)
    return constraints.needs(vnf) | {_FOR_UPGRADES + name: amount for name, amount in needs.items()}


def _offers(situation: Situation, constraints: ConstraintSet, resources: Sequence[str]) -> FloatTable:
    """Returns the capacity that this placement may use, by server and resource."""
    problem = situation.problem
    servers = problem.topology.servers
    names = [name.removeprefix(_FOR_UPGRADES) for name in resources]
    offers = SLACK * table([constraints.usable(server) for server in servers], names)
    offers -= table([situation.held(server) for server in servers], names)
    if problem.previous and names != resources:
        sizes = {vnf.id: vnf.resources for vnf in problem.vnfs} | problem.previous.former_resources
        rows = {server.id: row for row, server in enumerate(servers)}
        beside = offers + table([situation.withheld.servers.get(server.id, {}) for server in servers], names)
        for each in problem.previous.placement.instances:
            if each.server in rows:
                beside[rows[each.server]] -= table([situation.needs(sizes.get(each.vnf, {}))], names)[0]
        offers = np.where([name.startswith(_FOR_UPGRADES) for name in resources], beside, offers)
    return np.maximum(offers, 0.0)


def step_resources(problem: Problem) -> list[str]:
    """Returns the names of the resources that steps take from instances."""
    steps = (step for request in problem.requests for step in request.chain)
    return sorted({name for step in steps for name, amount in step.resources.items() if amount})


def supply_arrays(
    situation: Situation,
    constraints: ConstraintSet,
    nodes: Mapping[str, int],
    resources: Sequence[str],
    dimensions: Sequence[str],
    demand: Demand,
) -> Supply:
    servers = situation.problem.topology.servers
    vnfs = situation.problem.vnfs
    capacity = np.column_stack(
        [
            limits(vnf.capacity_mbps for vnf in vnfs),
            SLACK * table([vnf.resources for vnf in vnfs], dimensions),
        ]
    )
    least_need = np.full(capacity.shape, UNLIMITED)
    np.minimum.at(least_need, demand.step_type, demand.need)
    # One more than the steps, for the instance that a search opens before it has a user.
    wanted = np.bincount(demand.step_type, minlength=len(vnfs)) + 1
    slots = np.minimum(
        wanted, numbers(2**30 if vnf.max_instances is None else vnf.max_instances for vnf in vnfs)
    )
    allows = np.ones(len(vnfs) * len(servers), bool)
    for rule in constraints.host_rules:
        allows &= np.array([rule.may_host(server, vnf) for vnf in vnfs for server in servers], bool)
    return Supply(
        node=numbers(nodes[server.node] for server in servers),
        offers=_offers(situation, constraints, resources),
        takes=table([_taken_by(situation.problem, constraints, vnf) for vnf in vnfs], resources),
        allows=allows.reshape(len(vnfs), len(servers)),
        card_mbps=np.minimum(floats(map(constraints.spare_mbps, servers)), UNLIMITED),
        first_slot=offsets(slots),
        slot_type=np.repeat(np.arange(len(vnfs), dtype=np.int32), slots),
        capacity=capacity,
        inverse_capacity=1 / np.where((capacity > 1e-200) & (capacity < UNLIMITED), capacity, np.inf),
        least_need=least_need,
    )
