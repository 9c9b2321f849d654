"""Make before break: with `hold`, the new placement must fit beside the one that it replaces.

Whatever stays in place counts once, so the free capacity depends on the solution. The first search treats the old
capacity as free. If none of its solutions fits, the next search moves nothing that works, and may not use the capacity
that the old placement would leave behind.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sqlalchemy import Row

from app.kinds import chains
from app.services.context import Context
from app.services.deployments.call import Call, Retry, Withholding
from app.services.deployments.prepare import Prepared, find_replaced, prepare_rollout
from app.services.errors import ConflictError
from app.services.jobs.selections import Ranking
from app.services.topologies.usage import Shortfall, shortfalls
from app.store.allocations import read_reservation, reserved_on
from app.store.fronts import FrontValues
from solvers.chains import MIGRATIONS, Placement, Problem
from solvers.chains.model.changes import changes
from solvers.chains.model.running import Channel, Name, Previous, Reserved, as_reserved, total_of
from solvers.chains.tracing.trace import reservation_of, trace
from solvers.chains.tracing.usage import growth_and_rest
from solvers.validation import MAX_ERRORS, FieldError, InputError

_MOST_TRIED = 10
_LOCAL_ROUNDS = 4


@dataclass(frozen=True)
class Overlap:
    """How a new placement fits beside the old one while both run."""

    extra: Reserved
    """The capacity that the new placement needs on top of the old one."""
    stopping: Reserved = field(default_factory=Reserved)
    """The resources of the old instances that are to be stopped although their VNF type is unchanged.

    It also has the traffic that will leave each server.
    """
    left_mbps: Mapping[tuple[str, Channel], float] = field(default_factory=dict)
    """The bandwidth that each request holds now and will no longer use, by request and channel."""


def prepare_held_rollout(context: Context, job: Row[Any], solution_id: str) -> tuple[Prepared, Overlap]:
    """Prepares a solution to be reserved as a pending deployment, beside the deployment that it replaces."""
    prepared = prepare_rollout(context, job, solution_id)
    overlap = Overlap(prepared.reserved)
    previous = prepared.problem.previous
    if previous and (replaced := find_replaced(context, job)):
        old_problem = context.problem_of(replaced.job_id, chains.KIND.name)
        overlap = overlap_of(old_problem, previous.placement, prepared.problem, prepared.placement)
    return replace(prepared, while_pending=overlap.extra), overlap


def refuse_changed_groups(context: Context, body: chains.JobRequest) -> None:
    """Refuses to hold a change to a group's rule, as the old and the new rule would both be in force."""
    if not (body.placement_groups and body.replaces):
        return
    with context.engine.connect() as connection:
        running = read_reservation(connection, body.replaces).held.groups
    rules = {each.id: each.rule for each in running}
    for group in body.placement_groups:
        if rules.get(group.id, group.rule) != group.rule:
            detail = f"can't be used to change the rule of placement group {group.id!r}; give the new rule a new id"
            raise InputError([FieldError("/hold", detail)])


def withhold(problem: Problem, withholding: Withholding | None) -> None:
    """Marks in a re-plan's problem the capacity of the previous placement that the search may not reuse."""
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
        # The capacity that a lowered rate frees is needed in addition to the new rate, so that request cannot reuse it.
        changed = set(previous.changed)
        previous.withheld_for = {
            request: held for request, held in of_requests.items() if request not in changed
        }
    previous.withheld = total_of(withheld)


def _of_upgraded_types(previous: Previous) -> Reserved:
    """Sums the resources of the instances whose VNF type is upgraded or removed, as they cannot be reused."""
    sizes = previous.former_resources
    stopping = (each for each in previous.placement.instances if each.vnf in sizes)
    return total_of(
        Reserved(
            servers={each.server: sizes[each.vnf]},
            numa={} if each.numa is None else {each.server: [*[{}] * each.numa, sizes[each.vnf]]},
        )
        for each in stopping
    )


def first_that_fits_beside(
    context: Context, job: Row[Any], front: FrontValues, ranking: Ranking, call: Call
) -> tuple[Ranking, Prepared] | Retry:
    """Finds the best solution that fits beside the old deployment, and returns the ranking from that solution on.

    It tries the best few solutions, and last the one with the fewest migrations.
    """
    column = [each.name for each in front.objectives].index(MIGRATIONS.name)
    moves = {name: values[column] for name, values in zip(front.solution_ids, front.values, strict=True)}
    places = range(len(ranking.ranking))
    fewest_moves = min(places, key=lambda place: moves[ranking.ranking[place].solution_id])
    with context.engine.connect() as connection:
        held = reserved_on(connection, job.topology_id, tenant=job.tenant)
    for place in [*places[: min(fewest_moves, _MOST_TRIED)], fewest_moves]:
        prepared, overlap = prepare_held_rollout(context, job, ranking.ranking[place].solution_id)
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
    """Adds the old capacity that a solution no longer uses to the capacity that the next search may not reuse.

    At first this applies only to the servers and channels with a shortfall, and after a few rounds to all of them.
    """
    everywhere = before.rounds == _LOCAL_ROUNDS
    short_servers = {each.server for each in short}
    short_channels = {(each.link, each.source) for each in short}
    where = None if everywhere else short_servers
    servers = _larger_of(before.servers.servers, overlap.stopping.servers, where)
    hardware = _larger_of(before.servers.all_hardware(), overlap.stopping.all_hardware(), where)
    mbps = dict(before.mbps)
    for (request, channel), left in overlap.left_mbps.items():
        if everywhere or channel in short_channels:
            mbps[request, channel] = max(left, mbps.get((request, channel), 0.0))
    return Withholding(as_reserved(servers, {}, hardware), mbps, min(before.rounds + 1, _LOCAL_ROUNDS))


def _larger_of(
    had: dict[str, dict[Name, float]],
    more: dict[str, dict[Name, float]],
    servers: Collection[str | None] | None,
) -> dict[str, dict[Name, float]]:
    """Raises the amounts of these servers, or of all servers, to those in `more`."""
    larger = dict(had)
    for server in (server for server in more if servers is None or server in servers):
        own = had.get(server, {})
        larger[server] = own | {
            name: max(amount, own.get(name, 0.0)) for name, amount in more[server].items()
        }
    return larger


def overlap_of(old_problem: Problem, old: Placement, problem: Problem, new: Placement) -> Overlap:
    """Compares two placements. An instance that stays counts once, and so does traffic that keeps its channel."""
    work = changes(old, new)
    started = reservation_of(problem, Placement(instances=work.start))
    replaced = problem.previous.former_resources if problem.previous else {}
    stopping = Placement(instances=[each for each in work.stop if each.vnf not in replaced])
    old_usage, usage = trace(old_problem, old)[0], trace(problem, new)[0]
    channels, left = growth_and_rest(old_usage.crossings(), usage.crossings())
    limited = {server.id for server in problem.topology.servers if server.capacity_mbps}
    cards, left_on_cards = growth_and_rest(old_usage.entering(limited), usage.entering(limited))
    extra = as_reserved(started.servers, channels, started.all_hardware(), usage.groups())
    extra.server_mbps = {server: mbps for server, mbps in cards.items() if mbps}
    extra.servers |= {server: {} for server in extra.server_mbps if server not in extra.servers}
    on_cards = (Reserved(server_mbps={server: mbps}) for (_, server), mbps in left_on_cards.items())
    return Overlap(extra, total_of([reservation_of(problem, stopping), *on_cards]), left)
