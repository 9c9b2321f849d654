"""Deploys a placement that no job has searched for: one that is adopted, or a step of a rebalancing.

A deployment always has a job and a selection, from which its re-plans and exports read its problem. Such a placement
is therefore recorded as the only solution of a job that has already ended.
"""

from dataclasses import dataclass
from typing import Any, Self

from sqlalchemy import Connection

from app.kinds import chains
from app.kinds.kind import BuiltProblem
from app.services.deployments.prepare import Prepared
from app.services.deployments.reserve import reserve
from app.services.jobs.selections import RankedSolution, Ranking, store_selection
from app.services.jobs.submit import JobDraft
from app.store import fronts, jobs, retention
from app.store.columns import now
from solvers.chains import Placement, Problem, SolverOptions
from solvers.chains.evaluation.evaluate import Evaluation
from solvers.chains.objectives import objectives_of
from solvers.chains.solutions.encoding import encode
from solvers.decision import Preferences
from solvers.search.front import Front, Solution


@dataclass(frozen=True)
class RecordedJob:
    name: str
    draft: JobDraft
    front: Front

    @classmethod
    def of(
        cls,
        name: str,
        built: BuiltProblem[Problem],
        options: SolverOptions,
        placement: Placement,
        evaluation: Evaluation,
    ) -> Self:
        """Drafts the job of a valid placement. Each instance continues or replaces the previous one in its position."""
        problem, values = built.problem, evaluation.objectives
        names = options.objectives or []
        encoded = encode(problem, placement, origins=range(1, 1 + len(placement.instances)))
        solution = Solution({each: values[each] for each in names}, encoded, values["throughput"])
        known = objectives_of(problem)
        front = Front(tuple(known[each] for each in names), (solution,), 0, "completed")
        return cls(name, JobDraft.of(chains.KIND, built, options), front)

    def deploy(self, connection: Connection, prepared: Prepared, name: str | None = None) -> dict[str, Any]:
        """Stores the job with its selection, reserves the placement, and returns the deployment's row."""
        moment, topology_id = now(), self.draft.built.topology_id
        assert topology_id is not None
        retention.prune_calls(connection, topology_id, self.draft.built.tenant)
        ended = {
            "status": "succeeded",
            "stop_reason": "completed",
            "started_at": moment,
            "finished_at": moment,
        }
        progress = {"progress_fraction": 1.0, "progress_front_size": 1}
        job_id = self.draft.insert(
            connection, "urgent", name=self.name, call_state="over", **ended, **progress
        )
        fronts.save_front(connection, job_id, self.front)
        weights = {each.name: 1 / len(self.front.objectives) for each in self.front.objectives}
        ranking = Ranking(weights=weights, ranking=[RankedSolution(solution_id="sol_0", score=1.0)])
        selection_id = store_selection(connection, job_id, Preferences(), ranking)
        job = jobs.get_job(connection, job_id)
        assert job is not None
        return reserve(connection, job, selection_id, prepared, name)
