"""The fixed costs that a plan leaves to other deployments, and what falls to it once those are gone."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal

from app.figures import number
from app.services.schemas import Output
from solvers.chains import Problem
from solvers.chains.model.running import Reserved
from solvers.search.notice import Notice

_MOST_NAMED = 10


class SharedCost(Output):
    """A link's lease, a site's price, or a server's installation and licence."""

    kind: Literal["link", "site", "server"]
    id: str
    cost: float
    servers: list[str]
    """Any of these keeps a site or a server in use."""

    def is_among(self, links: set[str], servers: set[str]) -> bool:
        return self.id in links if self.kind == "link" else not servers.isdisjoint(self.servers)


def shared_costs(problem: Problem, reservation: Reserved, held: Reserved) -> list[SharedCost]:
    """Of what the reservation uses, all that others `held` when it was planned."""
    own = _in_use(reservation)
    others = _in_use(held)
    return [each for each in _fixed_costs(problem) if each.is_among(*own) and each.is_among(*others)]


def unshared_warnings(shared: list[SharedCost], held: Reserved) -> list[Notice]:
    """`held` is what the other deployments hold."""
    others = _in_use(held)
    alone = [each for each in shared if not each.is_among(*others)]
    if not alone:
        return []
    named = ", ".join(f"{each.kind} {each.id!r} ({number(each.cost)})" for each in alone[:_MOST_NAMED])
    more = f" and {len(alone) - _MOST_NAMED} more" if alone[_MOST_NAMED:] else ""
    detail = (
        f"no other deployment uses {named}{more} any longer, so this one costs "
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
