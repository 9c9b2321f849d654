"""Plans under `hold`, where the new placement must fit beside the one that it replaces.

What stays counts once, so the room that is left depends on the solution. A search first takes the old capacity as
free. If no solution then fits, the next moves nothing that works, and keeps off the capacity that the old placement
would leave behind.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from sqlalchemy import Row

from app.services.books import reserved_on
from app.services.capacity import Shortfall, shortfalls
from app.services.context import Context
from app.services.errors import ConflictError
from app.services.one_call.calls import Call, Retry, Withholding
from app.services.overlap import Overlap
from app.services.rollouts import Prepared, prepare_rollout
from app.services.selecting import Ranking
from app.store.fronts import FrontValues
from solvers.chains import MIGRATIONS, Problem
from solvers.chains.model.running import Channel, Previous, Reserved, as_reserved, total_of
from solvers.validation import MAX_ERRORS

_MOST_TRIED = 10
_CAUTIOUS_ROUNDS = 4


def withhold(problem: Problem, withholding: Withholding | None) -> None:
    """Tells a re-plan that its previous placement keeps running, and what earlier attempts have found."""
    previous = problem.previous
    assert previous is not None
    withheld = [_of_upgraded_types(previous)]
    if withholding:
        # Moving a route frees nothing while the old placement keeps its capacity.
        problem.keep_existing = True
        by_request = defaultdict[str, dict[Channel, float]](dict)
        for (request, channel), mbps in withholding.mbps.items():
            by_request[request][channel] = mbps
        of_requests = {request: as_reserved({}, held) for request, held in by_request.items()}
        withheld += [withholding.servers, *of_requests.values()]
        # What a smaller rate leaves behind is needed on top of the new rate, so its owner can't reuse it.
        changed = set(previous.changed)
        previous.withheld_for = {
            request: held for request, held in of_requests.items() if request not in changed
        }
    previous.withheld = total_of(withheld)


def _of_upgraded_types(previous: Previous) -> Reserved:
    """The resources of the instances whose type is upgraded or gone, as none of them can carry on."""
    sizes = previous.former_resources
    stopping = (each for each in previous.placement.instances if each.vnf in sizes)
    return total_of(Reserved(servers={each.server: sizes[each.vnf]}) for each in stopping)


def first_that_fits_beside(
    context: Context, job: Row[Any], front: FrontValues, ranking: Ranking, call: Call
) -> tuple[Ranking, Prepared] | Retry:
    """Tries the best few solutions, and last the one that moves least. The ranking then starts with the one found."""
    column = [each.name for each in front.objectives].index(MIGRATIONS.name)
    moves = {name: values[column] for name, values in zip(front.solution_ids, front.values, strict=True)}
    places = range(len(ranking.ranking))
    calmest = min(places, key=lambda place: moves[ranking.ranking[place].solution_id])
    with context.engine.connect() as connection:
        held = reserved_on(connection, job.topology_id)
    for place in [*places[: min(calmest, _MOST_TRIED)], calmest]:
        prepared = prepare_rollout(context, job, ranking.ranking[place].solution_id, hold=True)
        overlap = prepared.overlap or Overlap(Reserved())
        short = list(shortfalls(prepared.problem, held, overlap.extra))
        if not short:
            later = Ranking(weights=ranking.weights, ranking=ranking.ranking[place:])
            return later if place else ranking, prepared
    detail = "no placement was found that fits beside the one that it replaces; try without `hold`"
    refusal = ConflictError("capacity_conflict", detail, shortfalls=short[:MAX_ERRORS])
    before = call.withholding or Withholding()
    if not prepared.problem.keep_existing:
        return Retry(replace(call, withholding=before), refusal)
    return Retry(replace(call, withholding=_widened(before, overlap, short)), refusal)


def _widened(before: Withholding, overlap: Overlap, short: list[Shortfall]) -> Withholding:
    """Adds what a solution leaves behind where it is short. After a few rounds, that is added everywhere."""
    everywhere = before.rounds == _CAUTIOUS_ROUNDS
    short_servers = {each.server for each in short}
    short_channels = {(each.link, each.source) for each in short}
    servers = dict(before.servers.servers)
    for server, stopping in overlap.stopping.servers.items():
        if everywhere or server in short_servers:
            had = servers.get(server, {})
            servers[server] = had | {name: max(n, had.get(name, 0.0)) for name, n in stopping.items()}
    mbps = dict(before.mbps)
    for (request, channel), left in overlap.left_mbps.items():
        if everywhere or channel in short_channels:
            mbps[request, channel] = max(left, mbps.get((request, channel), 0.0))
    return Withholding(Reserved(servers=servers), mbps, min(before.rounds + 1, _CAUTIOUS_ROUNDS))
