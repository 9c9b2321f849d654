"""The last step of an attempt: picks a solution from the job's front, and reserves it."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

from sqlalchemy import Connection
from sqlalchemy.exc import IntegrityError

from app.services.context import Context
from app.services.deployments.call import Call, Retry, Withholding, earlier_answer
from app.services.deployments.hold import first_that_fits_beside
from app.services.deployments.lifecycle import new_deployment_json
from app.services.deployments.plan import QueuedPlan
from app.services.deployments.prepare import Prepared, prepare_rollout
from app.services.deployments.quota import QUOTA_EXCEEDED
from app.services.deployments.reserve import LOST_RACES, reserve, stale_plan_error
from app.services.deployments.small_changes import prepare_small_change
from app.services.errors import ConflictError
from app.services.jobs.fronts import find_excerpt, find_front
from app.services.jobs.selections import Ranking, rank_among, store_selection
from app.services.jobs.status import find_job
from app.services.schemas import Json
from app.store import deployments, fronts, jobs
from solvers.chains import Problem, expand
from solvers.chains.model.parts import in_parts
from solvers.chains.model.placement import Rejection, request_id, request_ids
from solvers.chains.model.situation import Situation
from solvers.chains.solutions.encoding import decode
from solvers.search.notice import Notice
from solvers.validation import InputError


class _Rejections(NamedTuple):
    """The requests and parts that one solution rejects, grouped by their effect on the call that deploys it."""

    dropped: frozenset[str]
    """The running requests that would stop, although no failure affects them."""
    withdrawn: frozenset[str]
    """The running requests for which no route is found after a failure, and those that give way to a higher one."""
    refused: frozenset[str]
    """The requests that the call asks for, and that are not running yet."""
    backups_dropped: int
    """The number of requests that have a backup now, and would be served without one."""

    @property
    def harm(self) -> tuple[int, int, int, bool]:
        """Returns a sort key for the damage that a solution does. The caller's preferences only break its ties."""
        return len(self.dropped), len(self.withdrawn), self.backups_dropped, bool(self.refused)


def pick_and_reserve(context: Context, call: Call, plan: QueuedPlan) -> Json | Retry:
    """Returns the new deployment, or asks for another attempt, or refuses the call. The plan's job has ended."""
    try:
        return _Attempt(context, call, plan).finish()
    except (ConflictError, IntegrityError) as error:
        # A concurrent call with the same key may have taken the key or the capacity.
        if answer := earlier_answer(context, call):
            return answer
        if not isinstance(error, ConflictError):
            raise
        if error.code in LOST_RACES or (error.code == QUOTA_EXCEEDED and not call.hold):
            return Retry(call, error)
        if error.code == QUOTA_EXCEEDED and not call.withholding:
            # A change that moves nothing holds the least.
            return Retry(replace(call, withholding=Withholding()), error)
        raise


class _Attempt:
    def __init__(self, context: Context, call: Call, plan: QueuedPlan) -> None:
        self._context = context
        self._call = call
        self._asked_for = plan.asked_for
        self._job = job = find_job(context, plan.job_id)
        self._front = find_front(context, job)
        with context.engine.connect() as connection:
            self._excerpt = find_excerpt(connection, job.id)
            solutions = fronts.get_solutions(connection, job.id)
        self._solutions = dict(zip(self._front.solution_ids, solutions, strict=True))
        self._searched = in_parts(
            self._excerpt.problem if self._excerpt else context.problem_of(job.id, job.kind)
        )

    def finish(self) -> Json | Retry:
        finder = _RejectionFinder(self._searched, self._asked_for, self._call.changed_mbps)
        by_solution = {name: finder.rejections(each.encoded) for name, each in self._solutions.items()}
        least_harmful = min(
            by_solution, key=lambda name: (by_solution[name].harm, len(by_solution[name].refused))
        )
        rejections = by_solution[least_harmful]
        if rejections.dropped or (rejections.refused and not self._call.partial):
            return self._without_changes(least_harmful, rejections)
        ranking = self._rank({name for name, each in by_solution.items() if each.harm == rejections.harm})
        chosen = ranking.ranking[0].solution_id
        if self._call.hold:
            found = first_that_fits_beside(self._context, self._job, self._front, ranking, self._call)
            if isinstance(found, Retry):
                return found
            ranking, prepared = found
        elif self._excerpt:
            prepared = prepare_small_change(self._context, self._job, self._excerpt, self._solutions[chosen])
        else:
            prepared = prepare_rollout(self._context, self._job, chosen)
        changes = self._call.changes
        if changes.waiting:
            refusal = ConflictError(
                "does_not_fit", "nothing is reserved, as not all the changes fit together"
            )
            return Retry(replace(self._call, changes=changes.after_success(), withholding=None), refusal)
        not_made = [
            Notice(code="change_not_made", detail=f"the change to {name!r} is not made: {cause}")
            for name, cause in changes.left_out.items()
        ]
        with self._context.engine.begin() as connection:
            row = self._commit(connection, ranking, replace(prepared, warnings=not_made + prepared.warnings))
        return new_deployment_json(self._context, row, prepared.while_pending or prepared.reserved)

    def _rank(self, acceptable: Collection[str]) -> Ranking:
        try:
            return rank_among(self._context, self._job, self._front.only(acceptable), self._call.preferences)
        except InputError as refusal:
            raise refusal.under("/selection") from None

    def _commit(self, connection: Connection, ranking: Ranking, prepared: Prepared) -> dict[str, Any]:
        selection_id = store_selection(connection, self._job.id, self._call.preferences, ranking)
        row = reserve(connection, self._job, selection_id, prepared, self._call.name)
        self._call.idempotency.record(connection, row["id"], row["warnings"])
        if not jobs.close_call(connection, self._job.id):
            raise ConflictError("caller_left", "the caller has left, so nothing is reserved")
        return row

    def _without_changes(self, solution_id: str, rejections: _Rejections) -> Retry:
        """Refuses the call, or with `partial` tries again without the changes to running requests that did not fit."""
        placement = expand(self._searched, replace(self._solutions[solution_id], objectives={})).placement
        at_fault = rejections.dropped | rejections.refused
        rejected = [each for each in placement.rejected if each.key in at_fault]
        call = self._call
        refusal = _does_not_fit(rejected, call)
        revocable = (call.changed_mbps.keys() & request_ids(rejections.dropped)) - call.changes.not_made
        if not (call.partial and revocable):
            raise refusal
        causes = {each.request: each.detail for each in rejected if each.request in revocable}
        changes = call.changes.after_rejecting(causes, self._by_growth)
        # A different set of requests now stays unchanged, so the withheld capacity must be computed again.
        return Retry(replace(call, changes=changes, withholding=None), refusal)

    def _by_growth(self) -> tuple[str, ...]:
        """Lists the changed requests in the order of how much their rates grow."""
        with self._context.engine.connect() as connection:
            replaced = deployments.get_summary(connection, self._job.replaces)
            if replaced is None:
                raise stale_plan_error(connection, self._job.replaces)
        deployed: Problem = self._context.problem_of(replaced.job_id, self._job.kind)
        old = {each.id: each.total_mbps for each in deployed.all_requests}
        new = self._call.changed_mbps
        return tuple(sorted(new, key=lambda name: new[name] - old[name]))


def _does_not_fit(rejected: list[Rejection], call: Call) -> ConflictError:
    first = rejected[0]
    where = " beside the deployment that is held" if call.hold else ""
    more = f" (and {len(rejected) - 1:,} more)" if rejected[1:] else ""
    detail = f"nothing is reserved, as {first.key!r} does not fit{where}: {first.detail}{more}"
    return ConflictError("does_not_fit", detail, rejected=rejected)


class _RejectionFinder:
    """Finds the requests that a solution rejects or drops. The call may omit its change to a `revocable` request."""

    def __init__(self, problem: Problem, asked_for: Collection[str], revocable: Collection[str]) -> None:
        self._problem = problem
        self._asked_for = asked_for
        self._situation = situation = Situation(problem)
        self._running = {*situation.footprints_before, *(problem.previous.recut if problem.previous else ())}
        self._stranded = {
            name
            for name in situation.stranded
            if not (name in situation.changed and request_id(name) in revocable)
        }
        before = situation.routes_before
        self._with_backup = [
            number
            for number, each in enumerate(problem.requests)
            if each.protection and each.id in before and before[each.id].backup
        ]

    def rejections(self, encoded: bytes) -> _Rejections:
        placement = decode(self._problem, encoded)
        routes = zip(self._problem.all_requests, placement.routes, strict=True)
        rejected = frozenset(request.id for request, route in routes if route is None)
        running = frozenset(name for name in rejected if name in self._running)
        refused = frozenset(name for name in rejected - running if request_id(name) in self._asked_for)
        served = {request.id for request in self._problem.all_requests} - rejected if running else set()
        may_stop = self._stranded.union(each.id for each in self._situation.preempted(served))
        unprotected = sum(bool(placement.routes[n]) and n not in placement.backups for n in self._with_backup)
        return _Rejections(running - may_stop, running & may_stop, refused, unprotected)
