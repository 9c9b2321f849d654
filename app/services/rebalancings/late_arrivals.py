"""Finds what is on a drained part although the search did not see it there: it was adopted or confirmed later."""

from collections.abc import Collection, Iterator

from app.services.context import Context
from app.services.tenants.ownership import visible_deployments
from app.services.topologies.revisions import placement_in
from app.services.topologies.stored import TOPOLOGIES, situation_of
from app.store import allocations, deployments
from solvers.chains import Placement
from solvers.chains.model.placement import reference_to
from solvers.chains.model.running import Unavailable
from solvers.rebalancing import Stuck


def late_arrivals(
    context: Context, topology_id: str, drain: Unavailable, known: Collection[str]
) -> list[Stuck]:
    """Lists the requests on the drained parts now, except those of the lineages that are `known` to be stuck."""
    down = situation_of(TOPOLOGIES.get(context, topology_id), drain)
    with context.engine.connect() as connection:
        users = allocations.users_of(
            connection, topology_id, servers=down.down_servers, links=down.down_links
        )
        rows = [
            row
            for row in deployments.placements_of(connection, visible_deployments(connection, sorted(users)))
            if row.lineage_id not in known
        ]
    found = {
        (row.lineage_id, key): f"it uses {part}, which the search could not foresee; plan a new drain"
        for row in rows
        for key, part in _uses(placement_in(row.content), down.down_servers, down.down_links)
    }
    return [
        Stuck(**reference_to(key), lineage_id=lineage, detail=detail)
        for (lineage, key), detail in found.items()
    ]


def _uses(
    placement: Placement, servers: Collection[str], links: Collection[str]
) -> Iterator[tuple[str, str]]:
    hosts = {each.id: each.server for each in placement.instances if each.server in servers}
    ways = [
        (route.key, each.instances, each.segments) for route in placement.routes for each in route.with_backup
    ]
    ways += [
        (each.id, [*each.functions.values()], [*each.links.values()]) for each in placement.network_services
    ]
    for key, instances, paths in ways:
        yield from ((key, f"link {link!r}") for path in paths for link in path if link in links)
        yield from ((key, f"server {hosts[name]!r}") for name in instances if name in hosts)
