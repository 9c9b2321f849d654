"""Builds the problem of a re-plan from the deployed problem, its placement, and what the caller changes."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from solvers.chains.constraints.fields import unconstraining_fields
from solvers.chains.model.hosts import PlacementGroup
from solvers.chains.model.parts import in_parts, parts_of
from solvers.chains.model.placement import Placement, footprints, request_id, request_ids
from solvers.chains.model.problem import AnyRequest, Problem, Request, Vnf, exported_names, steps_of
from solvers.chains.model.running import Previous
from solvers.chains.model.services import ServiceGraph
from solvers.chains.model.situation import Situation
from solvers.chains.tracing.usage import TOLERANCE

Item = TypeVar("Item")

REQUEST_LISTS: dict[str, type[AnyRequest]] = {"requests": Request, "network_services": ServiceGraph}
"""The fields of a problem that list requests, each with the model of its items."""

_NOT_INHERITED = {
    "kind",
    "unavailable",
    "draining",
    "quota",
    "reserved",
    "previous",
    "keep_existing",
    "preempt",
}


@dataclass(frozen=True)
class Edits:
    """Edits to the requests and services of a deployed problem."""

    given: Sequence[AnyRequest] = ()
    """Each replaces the request or service with the same id. One with a new id is added at the end."""
    removed: Collection[str] = ()

    def apply(
        self, field: str, deployed: dict[str, Item], convert: Callable[[AnyRequest], Item]
    ) -> list[Item]:
        """Returns one of the `REQUEST_LISTS` after the edits. `deployed` has that list's items by id.

        The items may be models or JSON data. `convert` brings a given request into the same form.
        """
        given = {each.id: convert(each) for each in self.given if isinstance(each, REQUEST_LISTS[field])}
        removed = set(self.removed)
        return [each for name, each in (deployed | given).items() if name not in removed]


def inherited_fields(deployed: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the fields that a re-plan inherits: all except those that describe the state at planning time."""
    return {name: value for name, value in deployed.items() if name not in _NOT_INHERITED}


def replan_problem(
    deployed: Problem, placement: Placement, given: Mapping[str, Any], edits: Edits
) -> Problem:
    """Returns the problem of a re-plan that starts from `placement`, which is a solution of `deployed`.

    The fields in `given` replace the inherited ones. If they include a whole list of requests, `edits` is ignored.
    """
    fields = inherited_fields(dict(deployed)) | dict(given)
    gives_lists = not REQUEST_LISTS.keys().isdisjoint(given)
    if not gives_lists:
        for name in REQUEST_LISTS:
            fields[name] = edits.apply(name, {each.id: each for each in fields[name]}, lambda each: each)
        if "placement_groups" in given:
            fields["placement_groups"] = [*given["placement_groups"], *_groups_still_named(deployed, fields)]
    problem = Problem(**fields)
    cut = in_parts(problem)
    problem.previous = previous = _previous(in_parts(deployed), placement, cut)
    previous.recut = _recut(deployed, placement, problem)
    if deployed.rules.routing == "igp":
        previous.rerouted = _rerouted(problem, placement)
    if gives_lists:
        changed = set(previous.changed)
        asked_again = {request_id(each.id) for each in cut.all_requests if each.id in changed}
        if cut is not problem:  # a request may have gained parts, although none of its parts has changed
            asked_again |= _differing(deployed.requests, problem.requests, _but_for_priority)
    else:
        asked_again = {each.id for each in edits.given}
    previous.retried = [each.key for each in placement.rejected if each.request not in asked_again]
    return problem


def _groups_still_named(deployed: Problem, fields: Mapping[str, Any]) -> list[PlacementGroup]:
    """Returns the deployed groups that a re-plan's requests name and that its own groups do not replace."""
    steps = (step for name in REQUEST_LISTS for each in fields[name] for step in steps_of(each))
    named = {name for step in steps for name in step.groups} - {
        each.id for each in fields["placement_groups"]
    }
    return [each for each in deployed.placement_groups if each.id in named]


def _previous(deployed: Problem, placement: Placement, replan: Problem) -> Previous:
    """Builds the `previous` field of a re-plan's problem.

    A request counts as changed if it differs from the deployed one, or if a VNF type in its chain works differently.
    A new priority is no change, as it has no effect on a route. Both problems must be cut into parts.
    """
    requests = replan.all_requests
    new_types = _differing(deployed.vnfs, replan.vnfs, _routing_properties)
    edited = _differing(deployed.all_requests, requests, _but_for_priority)
    upgraded = _differing(deployed.vnfs, replan.vnfs, lambda vnf: (_size(vnf), vnf.image, vnf.single_numa))
    lasting = {vnf.id for vnf in replan.vnfs} - upgraded
    earlier = deployed.previous
    has_run = {*earlier.placement.served_keys, *earlier.withdrawn, *earlier.recut} if earlier else set()
    return Previous(
        placement=placement,
        changed=[r.id for r in requests if r.id in edited or any(s.vnf in new_types for s in steps_of(r))],
        upgraded_vnfs=sorted(upgraded),
        former_resources={vnf.id: vnf.resources for vnf in deployed.vnfs if vnf.id not in lasting},
        renamed=request_ids(sorted(_differing(deployed.all_requests, requests, exported_names)))
        if edited
        else [],
        withdrawn=[each.key for each in placement.rejected if each.key in has_run],
    )


def _rerouted(replan: Problem, placement: Placement) -> list[str]:
    """Returns the requests and services that the IGP sends along other paths than it did when they were placed."""
    situation = Situation(replan.model_copy(update={"previous": None}))
    igp, asked = situation.igp, {each.id for each in situation.problem.all_requests}
    return [
        name
        for name, footprint in footprints(placement).items()
        if igp and name in asked and not all(map(igp.takes, footprint.paths.values()))
    ]


def _recut(deployed: Problem, placement: Placement, replan: Problem) -> list[str]:
    """Returns the further parts that each request with a new part size needs, to carry the Mbps that it carries now."""
    resized = _differing(deployed.requests, replan.requests, lambda request: request.max_part_mbps)
    served = set(placement.served_keys) if resized else set()
    before = {each.id: each for each in deployed.requests if each.id in resized}
    found = []
    for request in (each for each in replan.requests if each.id in resized):
        parts = parts_of(request)
        lacking = sum(part.total_mbps for part in parts_of(before[request.id]) if part.id in served)
        lacking -= sum(part.total_mbps for part in parts if part.id in served)
        for part in parts:
            if part.id not in served and lacking > TOLERANCE * request.total_mbps:
                found.append(part.id)
                lacking -= part.total_mbps
    return found


def _but_for_priority(request: AnyRequest) -> object:
    return vars(request) | {"priority": 0}


def _size(vnf: Vnf) -> dict[str, float]:
    return {name: amount for name, amount in vnf.resources.items() if amount}


def _routing_properties(vnf: Vnf) -> object:
    """Returns what decides whether a route through a VNF type still works. Prices and the image do not."""
    return vnf.model_dump(exclude=unconstraining_fields(Vnf)) | {"resources": _size(vnf)}


def _differing(before: list[Any], after: list[Any], aspect: Callable[[Any], object]) -> set[str]:
    """Returns the ids of the items that are in both lists, and whose `aspect` differs."""
    old = {item.id: item for item in before}
    return {
        item.id
        for item in after
        if (was := old.get(item.id, item)) is not item and aspect(item) != aspect(was)
    }
