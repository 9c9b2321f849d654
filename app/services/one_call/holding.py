"""Plans under `hold`, where the new placement must fit beside the one that it replaces.

What stays counts once, so the room that is left depends on the solution. A search first takes the old capacity as
free. If no solution then fits, the next moves nothing that works, and keeps off what the old one leaves behind.
"""

from dataclasses import replace
from typing import Any

from sqlalchemy import Row

from app.services.books import reserved_on
from app.services.capacity import Shortfall, as_reserved, less, mbps_by_channel, shortfalls, total_of
from app.services.context import Context
from app.services.errors import ConflictError
from app.services.one_call.calls import Call, Retry
from app.services.rollouts import Prepared, prepare_rollout
from app.services.selecting import Ranking
from app.store.fronts import FrontValues
from solvers.chains import MIGRATIONS
from solvers.chains.model.running import Previous, Reserved
from solvers.validation import MAX_ERRORS

_MOST_TRIED = 10


def surely_left_behind(previous: Previous) -> Reserved:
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
        others = reserved_on(connection, job.topology_id, but=job.replaces)
    for place in [*places[: min(calmest, _MOST_TRIED)], calmest]:
        prepared = prepare_rollout(context, job, ranking.ranking[place].solution_id, hold=True)
        extra = prepared.extra or Reserved()
        short = list(shortfalls(prepared.problem, held, extra))
        if not short:
            later = Ranking(weights=ranking.weights, ranking=ranking.ranking[place:])
            return later if place else ranking, prepared
    detail = "no placement was found that fits beside the one that it replaces; try without `hold`"
    refusal = ConflictError("capacity_conflict", detail, shortfalls=short[:MAX_ERRORS])
    if not prepared.problem.keep_existing:
        # Moving a route frees nothing while the old placement keeps its capacity.
        return Retry(replace(call, withheld=Reserved()), refusal)
    assert prepared.problem.previous is not None
    withheld = prepared.problem.previous.withheld or Reserved()
    left_behind = less(total_of([held, extra]), total_of([others, prepared.claim, withheld]))
    more = total_of([call.withheld or Reserved(), _where_short(left_behind, short)])
    return Retry(replace(call, withheld=more), refusal)


def _where_short(amounts: Reserved, short: list[Shortfall]) -> Reserved:
    servers = {each.server for each in short}
    channels = {(each.link, each.source) for each in short}
    return as_reserved(
        {
            server: held
            for server, held in amounts.servers.items()
            if server in servers and any(held.values())
        },
        {channel: mbps for channel, mbps in mbps_by_channel(amounts).items() if channel in channels and mbps},
    )
