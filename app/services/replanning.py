"""A re-plan: the deployment that it starts from, and the edits to that deployment's requests."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from app.kinds import chains
from app.kinds.problem_input import ProblemInput, ReplanInput
from app.services.context import Context
from app.store import deployments, jobs
from solvers.chains import MIGRATIONS, Placement, Problem, SolverOptions
from solvers.chains.model.problem import AnyRequest, Vnf, exported_names, steps_of
from solvers.chains.model.running import Previous, Reserved, Unavailable
from solvers.chains.objectives import objectives_of
from solvers.spelling import unknown
from solvers.validation import FieldError, InputError, Model, refuse

NOUNS = {"requests": "request", "network_services": "service"}
LISTS = tuple(NOUNS)
_GIVEN_ANEW = tuple(f"{edit}_{name}" for name in LISTS for edit in ("added", "changed"))
EDITS = (*_GIVEN_ANEW, "removed_requests")


class _Placed(Model, extra="ignore"):
    placement: Placement


@dataclass(frozen=True)
class Running:
    """A deployment, with the problem and the weights that it was planned for."""

    topology_id: str
    problem: Problem
    placement: Placement
    weights: dict[str, float] | None
    claim: Reserved

    def as_previous(self, vnfs: list[Vnf], requests: list[AnyRequest]) -> Previous:
        """A request has changed if it differs from the deployed one, or a type in its chain works differently."""
        new_types = _differing(self.problem.vnfs, vnfs, _routing_properties)
        edited = _differing(self.problem.all_requests, requests, lambda request: request)
        changed = [r.id for r in requests if r.id in edited or any(s.vnf in new_types for s in steps_of(r))]
        upgraded = _differing(self.problem.vnfs, vnfs, lambda vnf: (_size(vnf), vnf.image))
        lasting = {vnf.id for vnf in vnfs} - upgraded
        return Previous(
            placement=self.placement,
            changed=changed,
            upgraded_vnfs=sorted(upgraded),
            former_resources={vnf.id: vnf.resources for vnf in self.problem.vnfs if vnf.id not in lasting},
            renamed=sorted(_differing(self.problem.all_requests, requests, exported_names)) if edited else [],
            withdrawn=self._withdrawn(),
        )

    def _withdrawn(self) -> list[str]:
        """The ids of the requests that it rejects, although an earlier deployment of its lineage served them."""
        earlier = self.problem.previous
        have_run = {*earlier.placement.served, *earlier.withdrawn} if earlier else set()
        return [each.request for each in self.placement.rejected if each.request in have_run]


def find_running(context: Context, deployment_id: str) -> Running:
    with context.engine.connect() as connection:
        row = deployments.get_deployment(connection, deployment_id)
        job = jobs.get_job(connection, row.job_id) if row else None
    if row is None or job is None:
        raise InputError([FieldError("/replaces", f"there is no deployment {deployment_id!r}")])
    problem = context.problem_of(job.id, chains.KIND.name)
    claim = Reserved.model_validate_json(row.final_claim or row.claim)
    return Running(row.topology_id, problem, placement_in(row.content), job.solver.get("weights"), claim)


def placement_in(content: str) -> Placement:
    """From a deployment's row."""
    return _Placed.model_validate_json(content).placement


def given_anew(edits: ReplanInput) -> list[AnyRequest]:
    return [request for field in _GIVEN_ANEW for request in getattr(edits, field)]


def gives_all_requests(given: ProblemInput) -> bool:
    return bool(given.request_set_id) or any(getattr(given, name) is not None for name in LISTS)


def retried_in(previous: Previous, given: ProblemInput) -> list[str]:
    """The ids of the old rejections that a re-plan does not ask for anew. In a whole list, a changed one is new."""
    anew = set(previous.changed) if gives_all_requests(given) else {each.id for each in given_anew(given)}
    return [each.request for each in previous.placement.rejected if each.request not in anew]


def only_edits(given: ProblemInput) -> bool:
    """Whether it leaves all of the problem as it is, but for some requests."""
    others = given.model_fields_set & ProblemInput.model_fields.keys() - ReplanInput.model_fields.keys()
    return all(getattr(given, name) in (None, Unavailable()) for name in others - {"kind"})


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


def edited_lists(deployed: Problem, edits: ReplanInput) -> dict[str, list[Any]]:
    """The deployment's `requests` and `network_services`, after the edits."""
    check_edits({each.id: name for name in LISTS for each in getattr(deployed, name)}, edits)
    removed = set(edits.removed_requests)
    lists = {}
    for name in LISTS:
        changed = {each.id: each for each in getattr(edits, f"changed_{name}")}
        kept = [changed.get(each.id, each) for each in getattr(deployed, name) if each.id not in removed]
        lists[name] = kept + getattr(edits, f"added_{name}")
    return lists


def check_edits(list_of: Mapping[str, str], edits: ReplanInput) -> None:
    """`list_of` has, by id, the name of the list that each deployed request is in."""
    refuse(_edit_errors(list_of, edits))
    if len(edits.removed_requests) == len(list_of) and not given_anew(edits):
        raise InputError(
            [FieldError("/removed_requests", "no request is left; release the deployment instead")]
        )


def edit_pointers(edits: ReplanInput) -> dict[str, str]:
    """Where in the body each added or changed request or service stands, by its id."""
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


def _size(vnf: Vnf) -> dict[str, float]:
    return {name: amount for name, amount in vnf.resources.items() if amount}


def _routing_properties(vnf: Vnf) -> object:
    """What decides whether a route through the type still works. Its prices and its image don't."""
    return _size(vnf), vnf.delay_ms, vnf.capacity_mbps, vnf.bandwidth_factor, vnf.max_instances


def _differing(before: list[Any], after: list[Any], aspect: Callable[[Any], object]) -> set[str]:
    old = {item.id: item for item in before}
    return {item.id for item in after if item.id in old and aspect(item) != aspect(old[item.id])}
