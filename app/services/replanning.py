"""A re-plan: the deployment that it starts from, and the edits to that deployment's requests."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from app.kinds import chains
from app.kinds.problem_input import ReplanInput
from app.services.context import Context
from app.store import deployments, jobs
from solvers.chains import MIGRATIONS, Placement, Problem, SolverOptions
from solvers.chains.model.problem import Previous, Request, Vnf
from solvers.chains.objectives import objectives_of
from solvers.spelling import unknown
from solvers.validation import FieldError, InputError, Model, refuse

EDITS = ("added_requests", "changed_requests", "removed_requests")


class _Placed(Model, extra="ignore"):
    placement: Placement


@dataclass(frozen=True)
class Running:
    """A deployment, with the problem and the weights that it was planned for."""

    topology_id: str
    problem: Problem
    placement: Placement
    weights: dict[str, float] | None

    def as_previous(self, vnfs: list[Vnf], requests: list[Request]) -> Previous:
        """A request has changed if it differs from the deployed one, or a type in its chain works differently."""
        new_types = _differing(self.problem.vnfs, vnfs, _routing_properties)
        edited = _differing(self.problem.requests, requests, lambda request: request)
        changed = [r.id for r in requests if r.id in edited or any(s.vnf in new_types for s in r.chain)]
        upgraded = _differing(self.problem.vnfs, vnfs, lambda vnf: (_size(vnf), vnf.image))
        return Previous(placement=self.placement, changed=changed, upgraded_vnfs=sorted(upgraded))


def find_running(context: Context, deployment_id: str) -> Running:
    with context.engine.connect() as connection:
        row = deployments.get_deployment(connection, deployment_id)
        job = jobs.get_job(connection, row.job_id) if row else None
    if row is None or job is None:
        raise InputError([FieldError("/replaces", f"there is no deployment {deployment_id!r}")])
    placement = _Placed.model_validate_json(row.content).placement
    problem = context.problem_of(job.id, chains.KIND.name)
    return Running(row.topology_id, problem, placement, job.solver.get("weights"))


def with_weights(options: SolverOptions, inherited: Mapping[str, float], problem: Problem) -> SolverOptions:
    """A re-plan's options. Unless they give weights, or null, they inherit those that their objectives allow."""
    if "weights" in options.model_fields_set:
        return options
    allowed = [*options.objectives, MIGRATIONS.name] if options.objectives else inherited
    weights = {name: weight for name, weight in inherited.items() if name in allowed}
    known = objectives_of(problem)
    advice = "keep that sum in 'custom_objectives', or give 'solver.weights' too"
    refuse(
        FieldError("/replaces", f"this deployment's job has a weight for {name!r}; {advice}")
        for name in weights
        if name not in known
    )
    return options.model_copy(update={"weights": weights or None})


def edited_requests(deployed: list[Request], edits: ReplanInput) -> list[Request]:
    refuse(_edit_errors({request.id for request in deployed}, edits))
    changed = {each.id: each for each in edits.changed_requests}
    removed = set(edits.removed_requests)
    requests = [changed.get(each.id, each) for each in deployed if each.id not in removed]
    if not requests and not edits.added_requests:
        raise InputError(
            [FieldError("/removed_requests", "no request is left; release the deployment instead")]
        )
    return requests + edits.added_requests


def edit_pointers(edits: ReplanInput) -> dict[str, str]:
    """Where in the body each added or changed request stands, by its id."""
    return {
        request.id: f"/{field}/{index}"
        for field in ("added_requests", "changed_requests")
        for index, request in enumerate(getattr(edits, field))
    }


def _edit_errors(deployed: set[str], edits: ReplanInput) -> Iterator[FieldError]:
    first_use: dict[str, str] = {}
    for field in EDITS:
        for index, edit in enumerate(getattr(edits, field)):
            name = edit if isinstance(edit, str) else edit.id
            at = f"/{field}/{index}" if isinstance(edit, str) else f"/{field}/{index}/id"
            if first_use.setdefault(name, at) != at:
                yield FieldError(at, f"request {name!r} is already named at {first_use[name]}")
            elif field == "added_requests" and name in deployed:
                yield FieldError(at, f"the deployment already has a request {name!r}; use 'changed_requests'")
            elif field != "added_requests" and name not in deployed:
                yield FieldError(at, unknown("request", name, deployed))


def _size(vnf: Vnf) -> dict[str, float]:
    return {name: amount for name, amount in vnf.resources.items() if amount}


def _routing_properties(vnf: Vnf) -> object:
    """What decides whether a route through the type still works. Its prices and its image don't."""
    return _size(vnf), vnf.delay_ms, vnf.capacity_mbps, vnf.bandwidth_factor, vnf.max_instances


def _differing(before: list[Any], after: list[Any], aspect: Callable[[Any], object]) -> set[str]:
    old = {item.id: item for item in before}
    return {item.id for item in after if item.id in old and aspect(item) != aspect(old[item.id])}
