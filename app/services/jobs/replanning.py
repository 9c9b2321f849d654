"""Loads the deployment that a re-plan starts from, and checks the re-plan's edits to its requests."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from app.kinds import chains
from app.kinds.problem_input import ProblemInput, ReplanInput
from app.services.context import Context
from app.services.topologies.revisions import placement_in
from app.store import allocations, deployments, jobs
from solvers.chains import MIGRATIONS, Placement, Problem, SolverOptions
from solvers.chains.model.problem import AnyRequest
from solvers.chains.model.running import Reserved, Unavailable
from solvers.chains.objectives import objectives_of
from solvers.chains.replanning.problem import Edits
from solvers.spelling import unknown
from solvers.validation import FieldError, InputError, refuse

NOUNS = {"requests": "request", "network_services": "service"}
LISTS = tuple(NOUNS)
_GIVEN_ANEW = tuple(f"{edit}_{name}" for name in LISTS for edit in ("added", "changed"))
EDITS = (*_GIVEN_ANEW, "removed_requests")


@dataclass(frozen=True)
class Running:
    """A deployment, with the problem and the weights that it was planned for."""

    topology_id: str
    problem: Problem
    placement: Placement
    weights: dict[str, float] | None
    reserved: Reserved


def find_running(context: Context, deployment_id: str) -> Running:
    with context.engine.connect() as connection:
        reserved = allocations.read_reservation(connection, deployment_id).when_active
        row = deployments.get_deployment(connection, deployment_id)
        job = jobs.get_job(connection, row.job_id) if row else None
    if row is None or job is None:
        raise InputError([FieldError("/replaces", f"there is no deployment {deployment_id!r}")])
    problem = context.problem_of(job.id, chains.KIND.name)
    return Running(row.topology_id, problem, placement_in(row.content), job.solver.get("weights"), reserved)


def given_anew(edits: ReplanInput) -> list[AnyRequest]:
    return [request for field in _GIVEN_ANEW for request in getattr(edits, field)]


def gives_all_requests(given: ProblemInput) -> bool:
    return bool(given.request_set_id) or any(getattr(given, name) is not None for name in LISTS)


def only_edits(given: ProblemInput) -> bool:
    """Returns whether a re-plan changes nothing in the problem except for edits to some requests."""
    others = given.model_fields_set & ProblemInput.model_fields.keys() - ReplanInput.model_fields.keys()
    return all(getattr(given, name) in (None, Unavailable()) for name in others - {"kind"})


def with_weights(options: SolverOptions, inherited: Mapping[str, float], problem: Problem) -> SolverOptions:
    """Gives a re-plan's options the inherited weights that their objectives allow, unless they set `weights`."""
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


def checked_edits(edits: ReplanInput, list_of: Mapping[str, str]) -> Edits:
    """Returns a re-plan's edits, or raises InputError. `list_of` maps each deployed request's id to its list's name."""
    refuse(_edit_errors(list_of, edits))
    if len(edits.removed_requests) == len(list_of) and not given_anew(edits):
        raise InputError(
            [FieldError("/removed_requests", "no request is left; release the deployment instead")]
        )
    return Edits(given_anew(edits), edits.removed_requests)


def edit_pointers(edits: ReplanInput) -> dict[str, str]:
    """Maps the id of each added or changed request or service to its JSON pointer in the body."""
    return {
        request.id: f"/{field}/{index}"
        for field in _GIVEN_ANEW
        for index, request in enumerate(getattr(edits, field))
    }


def _edit_errors(list_of: Mapping[str, str], edits: ReplanInput) -> Iterator[FieldError]:
    first_use: dict[str, str] = {}
    for field in EDITS:
        edit, _, own_list = field.partition("_")
        for index, item in enumerate(getattr(edits, field)):
            name = item if isinstance(item, str) else item.id
            at = f"/{field}/{index}" if isinstance(item, str) else f"/{field}/{index}/id"
            if first_use.setdefault(name, at) != at:
                yield FieldError(at, f"request {name!r} is already named at {first_use[name]}")
            elif name not in list_of:
                if edit != "added":
                    yield FieldError(at, unknown(NOUNS[own_list], name, list_of))
            elif edit == "added" or (edit == "changed" and list_of[name] != own_list):
                has = f"the deployment already has a {NOUNS[list_of[name]]} {name!r}"
                yield FieldError(at, f"{has}; use 'changed_{list_of[name]}'")
