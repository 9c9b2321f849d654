"""A search takes the replaced deployment's capacity as free. Under `hold` it is not, so not every solution fits."""

from typing import Any

from sqlalchemy import Row

from app.services.books import reserved_on
from app.services.capacity import Shortfall, as_reserved, less, mbps_by_channel, shortfalls, total_of
from app.services.context import Context
from app.services.errors import ConflictError
from app.services.one_call.calls import Call
from app.services.rollouts import Prepared, prepare_rollout
from app.services.selecting import Ranking
from app.store.fronts import FrontValues
from solvers.chains import MIGRATIONS
from solvers.chains.model.problem import Reserved
from solvers.validation import MAX_ERRORS

_MOST_TRIED = 10


class NoRoomBesideError(ConflictError):
    """`withheld` is what the next search must leave to the replaced deployment."""

    def __init__(self, short: list[Shortfall], withheld: Reserved) -> None:
        detail = "no placement was found that fits beside the one that it replaces; try without `hold`"
        super().__init__("capacity_conflict", detail, shortfalls=short[:MAX_ERRORS])
        self.withheld = withheld


def first_that_fits_beside(
    context: Context, job: Row[Any], front: FrontValues, ranking: Ranking, call: Call
) -> tuple[Ranking, Prepared]:
    """Of the best few, and last the one that moves least. The ranking then starts with it."""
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
    leaving = less(total_of([held, extra]), total_of([others, prepared.claim, call.withheld]))
    raise NoRoomBesideError(short, total_of([call.withheld, _where_short(leaving, short)]))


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
