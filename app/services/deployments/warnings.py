"""Builds a deployment's warnings about running requests that a re-plan harms, and about costs no longer shared."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal

from app.figures import count, number
from app.services.schemas import Output
from solvers.chains import Placement, Problem
from solvers.chains.evaluation.equal_cost import equal_cost_warnings
from solvers.chains.model.placement import Rejection
from solvers.chains.model.running import Reserved
from solvers.chains.replanning.violations import RunningViolations
from solvers.search.notice import Notice, first_ten


class SharedCost(Output):
    """A fixed cost that deployments share: a link's lease, a site's price, or a server's installation and licence."""

    kind: Literal["link", "site", "server"]
    id: str
    cost: float
    servers: list[str]
    """For a site or a server: the cost is paid while any of these servers is active."""

    def is_among(self, links: set[str], servers: set[str]) -> bool:
        return self.id in links if self.kind == "link" else not servers.isdisjoint(self.servers)


def shared_costs(problem: Problem, reservation: Reserved, held: Reserved) -> list[SharedCost]:
    """Lists the fixed costs of the parts that a reservation uses and that other deployments `held` at planning time."""
    own = _in_use(reservation)
    others = _in_use(held)
    return [each for each in _fixed_costs(problem) if each.is_among(*own) and each.is_among(*others)]


def unshared_warnings(shared: list[SharedCost], held: Reserved) -> list[Notice]:
    """Warns of the shared costs that no other deployment pays any longer. `held` is what the others hold now."""
    others = _in_use(held)
    alone = [each for each in shared if not each.is_among(*others)]
    if not alone:
        return []
    named = first_ten([f"{each.kind} {each.id!r} ({number(each.cost)})" for each in alone])
    detail = (
        f"no other deployment uses {named} any longer, so this one costs "
        f"{number(sum(each.cost for each in alone))} more than planned; a re-plan may find a cheaper way"
    )
    return [Notice(code="unshared_costs", detail=detail)]


def _in_use(reserved: Reserved) -> tuple[set[str], set[str]]:
    return {channel.link for channel in reserved.channels}, set(reserved.servers)


def _fixed_costs(problem: Problem) -> Iterator[SharedCost]:
    for link in problem.topology.links:
        if link.deploy_cost:
            yield SharedCost(kind="link", id=link.id, cost=link.deploy_cost, servers=[])
    servers_at = defaultdict(list)
    for server in problem.topology.servers:
        servers_at[server.node].append(server.id)
        if cost := server.deploy_cost + server.license_cost:
            yield SharedCost(kind="server", id=server.id, cost=cost, servers=[server.id])
    for node in problem.topology.nodes:
        if node.deploy_cost:
            yield SharedCost(kind="site", id=node.id, cost=node.deploy_cost, servers=servers_at[node.id])


def rollout_warnings(problem: Problem, placement: Placement) -> Iterator[Notice]:
    """Warns of overload under an IGP, of running requests that a re-plan harms, and of violations that it keeps."""
    yield from equal_cost_warnings(problem, placement)
    if (previous := problem.previous) is None:
        return
    has_run = {*previous.placement.served_keys, *previous.recut}
    still_served = set(placement.served)
    withdrawn = defaultdict[str, list[Rejection]](list)
    for rejection in placement.rejected:
        if rejection.key in has_run:
            withdrawn[rejection.request].append(rejection)
    for name, (first, *others) in withdrawn.items():
        what = f"loses {count(1 + len(others), 'part')}" if name in still_served else "is withdrawn"
        yield Notice(code="traffic_withdrawn", detail=f"{name!r} was running, and {what}: {first.detail}")
    had_none = set(previous.placement.unprotected)
    for name in placement.unprotected:
        if name not in had_none:
            detail = f"{name!r} is served without a backup; each later re-plan looks for one"
            yield Notice(code="backup_lost", detail=detail)
    for names, cause in RunningViolations(problem, placement).described() if previous.tolerated else ():
        subject = f"{first_ten([repr(name) for name in names])} {'are' if names[1:] else 'is'}"
        yield Notice(code="violation_tolerated", detail=f"{subject} served although {cause}")


def adoption_warnings(placement: Placement) -> Iterator[Notice]:
    for name in placement.unprotected:
        yield Notice(
            code="backup_lost", detail=f"{name!r} runs without a backup; each later re-plan looks for one"
        )
