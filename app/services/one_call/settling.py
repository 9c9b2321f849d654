"""From an attempt's front to a deployment, a refusal, or another attempt."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection
from sqlalchemy.exc import IntegrityError

from app.services.context import Context
from app.services.creating import remember
from app.services.deployments import new_deployment_json
from app.services.errors import ConflictError
from app.services.excerpts import find_excerpt
from app.services.fronts import find_front
from app.services.jobs import find_job
from app.services.one_call.calls import Call, Planned, Retry, earlier_answer
from app.services.one_call.holding import first_that_fits_beside
from app.services.one_call.small_changes import prepare_small_change
from app.services.one_call.verdicts import Judge, Verdict
from app.services.reserving import reserve, stale
from app.services.rollouts import Prepared, prepare_rollout
from app.services.schemas import Json
from app.services.selecting import Ranking, rank_among, store_choice
from app.store import calls, deployments, fronts
from solvers.chains import Problem, expand
from solvers.chains.model.placement import Rejection
from solvers.search.notice import Notice
from solvers.validation import InputError

_LOST_RACES = ("capacity_conflict", "limit_conflict", "stale_plan")


def settle(context: Context, call: Call, planned: Planned) -> Json | Retry:
    """The job has ended."""
    try:
        return _Attempt(context, call, planned).settle()
    except (ConflictError, IntegrityError) as error:
        # A call with the same key may have come between, and taken the key or the capacity.
        if answer := earlier_answer(context, call):
            return answer
        if isinstance(error, ConflictError) and error.code in _LOST_RACES:
            return Retry(call, error)
        raise


class _Attempt:
    def __init__(self, context: Context, call: Call, planned: Planned) -> None:
        self._context = context
        self._call = call
        self._named = planned.named
        self._job = job = find_job(context, planned.job_id)
        self._front = find_front(context, job)
        with context.engine.connect() as connection:
            self._excerpt = find_excerpt(connection, job.id)
            solutions = fronts.get_solutions(connection, job.id)
        self._solutions = dict(zip(self._front.solution_ids, solutions, strict=True))
        self._searched: Problem = (
            self._excerpt.problem if self._excerpt else context.problem_of(job.id, job.kind)
        )

    def settle(self) -> Json | Retry:
        judge = Judge(self._searched, self._named, self._call.changed_mbps)
        verdicts = {name: judge.verdict(each.encoded) for name, each in self._solutions.items()}
        gentlest = min(verdicts, key=lambda name: (verdicts[name].harm, len(verdicts[name].refused)))
        verdict = verdicts[gentlest]
        if verdict.dropped or (verdict.refused and not self._call.partial):
            return self._without_changes(gentlest, verdict)
        ranking = self._rank({name for name, each in verdicts.items() if each.harm == verdict.harm})
        chosen = ranking.ranking[0].solution_id
        if self._call.hold:
            found = first_that_fits_beside(self._context, self._job, self._front, ranking, self._call)
            if isinstance(found, Retry):
                return found
            ranking, prepared = found
        elif self._excerpt:
            prepared = prepare_small_change(self._context, self._job, self._excerpt, self._solutions[chosen])
        else:
            prepared = prepare_rollout(self._context, self._job, chosen, hold=False)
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
        return new_deployment_json(self._context, row)

    def _rank(self, acceptable: Collection[str]) -> Ranking:
        try:
            return rank_among(self._context, self._job, self._front.only(acceptable), self._call.preferences)
        except InputError as refusal:
            raise refusal.under("/selection") from None

    def _commit(self, connection: Connection, ranking: Ranking, prepared: Prepared) -> dict[str, Any]:
        selection_id = store_choice(connection, self._job.id, self._call.preferences, ranking)
        row = reserve(connection, self._job, selection_id, prepared)
        if self._call.key:
            remember(connection, self._call.key, self._call.fingerprint, row["id"], row["warnings"])
        if not calls.close_call(connection, self._job.id):
            raise ConflictError("caller_left", "the caller has left, so nothing is reserved")
        return row

    def _without_changes(self, solution_id: str, verdict: Verdict) -> Retry:
        """Under `partial`, a running request whose change does not fit stays as it is. Else the call is refused."""
        placement = expand(self._searched, replace(self._solutions[solution_id], objectives={})).placement
        rejected = [each for each in placement.rejected if each.request in verdict.dropped | verdict.refused]
        call = self._call
        refusal = _does_not_fit(rejected, call)
        revocable = verdict.dropped.intersection(call.changed_mbps) - call.changes.not_made
        if not (call.partial and revocable):
            raise refusal
        causes = {each.request: each.detail for each in rejected if each.request in revocable}
        changes = call.changes.after_rejecting(causes, self._by_growth)
        # Other requests now stay as they are, so what was withheld for them no longer holds.
        return Retry(
            replace(call, changes=changes, withholding=None),
            refusal,
        )

    def _by_growth(self) -> tuple[str, ...]:
        """The changed requests, from the one whose rate grows the least."""
        with self._context.engine.connect() as connection:
            replaced = deployments.get_summary(connection, self._job.replaces)
            if replaced is None:
                raise stale(connection, self._job.replaces)
        deployed: Problem = self._context.problem_of(replaced.job_id, self._job.kind)
        old = {each.id: each.bandwidth_mbps for each in deployed.all_requests}
        new = self._call.changed_mbps
        return tuple(sorted(new, key=lambda name: new[name] - old[name]))


def _does_not_fit(rejected: list[Rejection], call: Call) -> ConflictError:
    first = rejected[0]
    where = " beside the deployment that is held" if call.hold else ""
    more = f" (and {len(rejected) - 1:,} more)" if rejected[1:] else ""
    detail = f"nothing is reserved, as {first.request!r} does not fit{where}: {first.detail}{more}"
    return ConflictError("does_not_fit", detail, rejected=rejected)
