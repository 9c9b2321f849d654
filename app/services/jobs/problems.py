"""Assembles a problem of chains, for a job or an evaluation.

Each part is given inline, stored, or inherited from the deployment that a re-plan replaces, with the re-plan's edits.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Row

from app.kinds import chains
from app.kinds.chains import JobRequest
from app.kinds.kind import BuiltProblem
from app.kinds.problem_input import ProblemInput, ReplanInput
from app.limits import refuse_excess
from app.services.context import Context
from app.services.documents import Documents
from app.services.inputs.stored import CATALOGS, REQUEST_SETS
from app.services.tenants.ownership import check_inputs_of_replan
from app.services.tenants.quotas import QuotaState
from app.services.topologies.drains import drained_parts, draining_for
from app.services.topologies.revisions import placement_in, planned_revision, read_revision
from app.services.topologies.stored import (
    TOPOLOGIES,
    StoredTopology,
    bare_topology,
    merge_outages,
    uses_unavailable_parts,
    without_removed_parts,
)
from app.store import deployments, jobs
from app.store.allocations import reserved_on
from solvers.chains import Placement, Problem
from solvers.chains.checks import check_problem
from solvers.chains.checks.references import unavailable_errors
from solvers.chains.evaluation.evaluate import Evaluation, evaluate
from solvers.chains.model.parts import count_parts
from solvers.chains.model.problem import AnyRequest
from solvers.chains.model.running import Previous, Reserved, Unavailable
from solvers.chains.model.situation import Situation
from solvers.chains.objectives.quotas import reachable_part
from solvers.chains.replanning.problem import Edits, replan_problem
from solvers.chains.replanning.tolerance import tolerated_in
from solvers.spelling import unknown
from solvers.validation import FieldError, InputError, refuse

_NOUNS = {"requests": "request", "network_services": "service"}
LISTS = tuple(_NOUNS)
_GIVEN_ANEW = tuple(f"{edit}_{name}" for name in LISTS for edit in ("added", "changed"))
_EDITS = (*_GIVEN_ANEW, "removed_requests")


@dataclass(frozen=True)
class _Running:
    """A deployment, with the job and the problem that it was planned for."""

    topology_id: str
    problem: Problem
    placement: Placement
    reserved: Reserved
    tenant: str | None
    job: Row[Any]


@dataclass(frozen=True)
class _Part:
    """A field of a problem that may come from a stored document. `take` extracts its value from that document."""

    field: str
    id_field: str
    resource: Documents[Any, Any]
    take: Callable[[Any], Any]


_PARTS = (
    _Part("topology", "topology_id", TOPOLOGIES, lambda stored: stored),
    _Part("vnfs", "catalog_id", CATALOGS, lambda stored: stored.vnfs),
    _Part("requests", "request_set_id", REQUEST_SETS, lambda stored: stored.requests),
    _Part("network_services", "request_set_id", REQUEST_SETS, lambda stored: stored.network_services),
)
_INHERITED = ("custom_objectives", "limits", "placement_groups")


def assemble(context: Context, given: ProblemInput, *, is_running: bool = False) -> BuiltProblem[Problem]:
    """Returns the whole problem for a job or an evaluation, after checking it. Raises InputError.

    A problem that `is_running` is about to be adopted. It may have no requests, and no drain applies to it.
    """
    refuse([*_missing_or_doubled(given, needs_requests=not is_running), *_misplaced_edits(given)])
    sent = given.model_fields_set & set(Problem.model_fields)
    fields = {name: value for name in sent if (value := getattr(given, name)) is not None}
    stored_parts = [part for part in _PARTS if getattr(given, part.id_field)]
    fields |= _load(context, given, stored_parts)
    running = _find_running(context, given.replaces) if given.replaces else None
    variant = _find_variant(context, given, running)
    tenant = (running or variant or context.principal).tenant
    if tenant and tenant != context.principal.tenant:
        check_inputs_of_replan(context, given, tenant)
    if running and "topology" not in fields:
        fields["topology"] = TOPOLOGIES.get(context, running.topology_id)
    network = fields["topology"] if isinstance(fields["topology"], StoredTopology) else None
    if network:
        refuse(unavailable_errors(network, given.unavailable))  # now, while pointers match the body
        fields |= {
            "topology": bare_topology(network),
            "unavailable": merge_outages(given.unavailable, network.unavailable),
        }
        with context.engine.connect() as connection:
            fields["reserved"] = reserved_on(connection, network.id, tenant=tenant, but=given.replaces)
            drained = None if is_running else drained_parts(connection, network.id)
        if drained:
            own = running if running and running.topology_id == network.id else None
            held = (own.placement, own.reserved) if own else (Placement(), Reserved())
            fields["draining"] = draining_for(network, drained, *held)
    if (
        isinstance(given, JobRequest)
        and given.keep_unavailable
        and (job := variant or (running and running.job))
    ):
        still_down = without_removed_parts(_still_down(context, job), fields["topology"])
        fields["unavailable"] = merge_outages(fields.get("unavailable", Unavailable()), still_down)
    if is_running:
        fields["previous"] = Previous(placement=Placement())
    problem = _replan(context, running, given, fields) if running else Problem(**fields)
    try:
        check_problem(problem, may_be_empty=is_running)
    except InputError as refusal:
        edits = _edit_pointers(given)
        raise InputError(
            _pointing_into_body(each, given, problem, edits) for each in refusal.errors
        ) from None
    if tenant and network and not is_running:
        with context.engine.connect() as connection:
            left = QuotaState.read(connection, tenant, given.replaces).for_plan()
        # A bound that no placement can reach is left out, as it would only slow the search.
        if quota := reachable_part(left, problem.all_requests, problem.vnfs):
            problem.quota = quota
    if running and problem.previous and isinstance(given, JobRequest):  # an evaluation tolerates nothing
        problem.previous.comes_first = given.solver.admission == "maximize"
        if network and network.id == running.topology_id:
            problem.previous.tolerated = tolerated_in(problem, running.problem)
    earlier = running.job if running else variant
    return BuiltProblem(
        problem,
        network.id if network else None,
        given.replaces,
        running.job.solver.get("weights") if running else None,
        network.revision if network else None,
        follows_a_failure=running is not None and _follows_a_failure(given, running, problem),
        tenant=tenant,
        is_failover=bool(tenant and running and uses_unavailable_parts(running.reserved, Situation(problem))),
        original_id=jobs.original_of(earlier) if earlier else None,
    )


class EvaluationRequest(ProblemInput):
    """A problem, and a placement to evaluate for it."""

    placement: Placement


def evaluate_placement(context: Context, request: EvaluationRequest) -> Evaluation:
    return evaluate(assemble(context, request).problem, request.placement)


def _find_variant(context: Context, given: ProblemInput, running: _Running | None) -> Row[Any] | None:
    """Returns the job that `variant_of` names, if it is given."""
    if not (isinstance(given, JobRequest) and given.variant_of):
        return None
    with context.engine.connect() as connection:
        job = jobs.get_job(connection, given.variant_of)
    if job is None or job.kind != chains.KIND.name:
        cause = f"there is no job of chains {given.variant_of!r}"
    elif not job.topology_id or job.topology_id != (given.topology_id or (running and running.topology_id)):
        cause = "both jobs must plan on the same stored topology"
    elif running and running.tenant != job.tenant:
        cause = "that job and the deployment in 'replaces' belong to different tenants"
    else:
        return job
    raise InputError([FieldError("/variant_of", cause)])


def _still_down(context: Context, job: Row[Any]) -> Unavailable:
    with context.engine.connect() as connection:
        revision = read_revision(connection, job.topology_id)
    return revision.unavailable_for(context.problem_of(job.id, job.kind), planned_revision(job))


def _follows_a_failure(given: ProblemInput, running: _Running, problem: Problem) -> bool:
    return given.unavailable != Unavailable() or uses_unavailable_parts(running.reserved, Situation(problem))


def _replan(context: Context, running: _Running, given: ProblemInput, fields: dict[str, Any]) -> Problem:
    list_of = {each.id: name for name in LISTS for each in getattr(running.problem, name)}
    edits = checked_edits(given, list_of)
    edited = {*edits.removed, *(each.id for each in edits.given)}
    lists = (fields.get(name, getattr(running.problem, name)) for name in LISTS)
    requests = [*(each for listed in lists for each in listed if each.id not in edited), *edits.given]
    count = count_parts(requests)  # before any part is made
    items = "requests in all" if count == len(requests) else "requests and parts in all"
    refuse_excess(context.settings.excess("max_requests", count, items, "/replaces"))
    return replan_problem(running.problem, running.placement, fields, edits)


def _misplaced_edits(given: ProblemInput) -> Iterator[FieldError]:
    if isinstance(given, JobRequest) and given.keep_unavailable and not (given.replaces or given.variant_of):
        yield FieldError("/keep_unavailable", "needs 'replaces' or 'variant_of', whose outage it keeps")
    for field in (field for field in _EDITS if getattr(given, field)):
        if not given.replaces:
            yield FieldError(f"/{field}", "needs 'replaces', the deployment whose requests it edits")
        elif gives_all_requests(given):
            yield FieldError(
                f"/{field}", "give either all the requests or edits to the deployment's, not both"
            )


def _missing_or_doubled(given: ProblemInput, *, needs_requests: bool) -> Iterator[FieldError]:
    for part in _PARTS:
        inline = getattr(given, part.field) is not None
        named = getattr(given, part.id_field) is not None
        if inline and named:
            yield FieldError(
                f"/{part.id_field}", f"give either {part.field!r} or {part.id_field!r}, not both"
            )
        elif not (inline or named or given.replaces) and _is_needed(part, given, needs_requests):
            yield FieldError(f"/{part.field}", f"give either {part.field!r} or {part.id_field!r}")


def _is_needed(part: _Part, given: ProblemInput, needs_requests: bool) -> bool:
    return part.field == "topology" or (
        needs_requests and part.field == "requests" and given.network_services is None
    )


def _load(context: Context, given: ProblemInput, parts: list[_Part]) -> dict[str, Any]:
    resources = {part.id_field: part.resource for part in parts}
    found = {field: resource.find(context, getattr(given, field)) for field, resource in resources.items()}
    refuse(
        FieldError(f"/{field}", f"there is no {resources[field].noun} {getattr(given, field)!r}")
        for field, stored in found.items()
        if stored is None
    )
    return {part.field: part.take(found[part.id_field]) for part in parts}


def _pointing_into_body(
    error: FieldError, given: ProblemInput, problem: Problem, edits: dict[str, str]
) -> FieldError:
    """Moves an error in a stored or inherited part to the field of the body that names that part."""
    field = error.pointer.removeprefix("/").partition("/")[0]
    if field in _INHERITED and getattr(given, field) is None:
        detail = f"in this deployment, at {error.pointer}: {error.detail} (give {field!r} to replace its own)"
        return FieldError("/replaces", detail)
    part = next((part for part in _PARTS if error.pointer.startswith(f"/{part.field}/")), None)
    if part is None or getattr(given, part.field) is not None:
        return error
    if getattr(given, part.id_field):
        place = error.pointer.removeprefix("/topology")
        return FieldError(f"/{part.id_field}", f"in this {part.resource.noun}, at {place}: {error.detail}")
    if part.field not in LISTS:
        return FieldError("/replaces", f"in this deployment, at {error.pointer}: {error.detail}")
    index, _, rest = error.pointer.removeprefix(f"/{part.field}/").partition("/")
    name = getattr(problem, part.field)[int(index)].id
    if edit := edits.get(name):
        return FieldError(f"{edit}/{rest}", error.detail)
    return FieldError(
        "/replaces", f"in this deployment's {_NOUNS[part.field]} {name!r}, at /{rest}: {error.detail}"
    )


def _find_running(context: Context, deployment_id: str) -> _Running:
    with context.engine.connect() as connection:
        row, reservation = deployments.get_with_reservation(connection, deployment_id)
        job = jobs.get_job(connection, row.job_id) if row else None
    if row is None or job is None:
        raise InputError([FieldError("/replaces", f"there is no deployment {deployment_id!r}")])
    problem = context.problem_of(job.id, chains.KIND.name)
    return _Running(
        row.topology_id, problem, placement_in(row.content), reservation.when_active, row.tenant, job
    )


def given_anew(edits: ReplanInput) -> list[AnyRequest]:
    return [request for field in _GIVEN_ANEW for request in getattr(edits, field)]


def gives_all_requests(given: ProblemInput) -> bool:
    return bool(given.request_set_id) or any(getattr(given, name) is not None for name in LISTS)


def only_edits(given: ProblemInput) -> bool:
    """Returns whether a re-plan changes nothing in the problem except for edits to some requests."""
    others = given.model_fields_set & ProblemInput.model_fields.keys() - ReplanInput.model_fields.keys()
    return all(getattr(given, name) in (None, Unavailable()) for name in others - {"kind"})


def checked_edits(edits: ReplanInput, list_of: Mapping[str, str]) -> Edits:
    """Returns a re-plan's edits, or raises InputError. `list_of` maps each deployed request's id to its list's name."""
    refuse(_edit_errors(list_of, edits))
    if len(edits.removed_requests) == len(list_of) and not given_anew(edits):
        raise InputError(
            [FieldError("/removed_requests", "no request is left; release the deployment instead")]
        )
    return Edits(given_anew(edits), edits.removed_requests)


def _edit_pointers(edits: ReplanInput) -> dict[str, str]:
    """Maps the id of each added or changed request or service to its JSON pointer in the body."""
    return {
        request.id: f"/{field}/{index}"
        for field in _GIVEN_ANEW
        for index, request in enumerate(getattr(edits, field))
    }


def _edit_errors(list_of: Mapping[str, str], edits: ReplanInput) -> Iterator[FieldError]:
    first_use: dict[str, str] = {}
    for field in _EDITS:
        edit, _, own_list = field.partition("_")
        for index, item in enumerate(getattr(edits, field)):
            name = item if isinstance(item, str) else item.id
            at = f"/{field}/{index}" if isinstance(item, str) else f"/{field}/{index}/id"
            if first_use.setdefault(name, at) != at:
                yield FieldError(at, f"request {name!r} is already named at {first_use[name]}")
            elif name not in list_of:
                if edit != "added":
                    yield FieldError(at, unknown(_NOUNS[own_list], name, list_of))
            elif edit == "added" or (edit == "changed" and list_of[name] != own_list):
                has = f"the deployment already has a {_NOUNS[list_of[name]]} {name!r}"
                yield FieldError(at, f"{has}; use 'changed_{list_of[name]}'")
