"""Checks and completes a running placement, and returns it with the problem that it solves."""

from collections import defaultdict
from dataclasses import dataclass

from solvers.chains.adoption.model import RunningPath, RunningPlacement
from solvers.chains.checks import check_problem
from solvers.chains.constraints.entries import NumaCells
from solvers.chains.evaluation.evaluate import Evaluation, describe, evaluate
from solvers.chains.model.hosts import assign_cells, cell_less
from solvers.chains.model.parts import count_parts
from solvers.chains.model.placement import Backup, Instance, PlacedService, Placement, Route, request_ids
from solvers.chains.model.problem import Problem
from solvers.chains.model.running import Previous
from solvers.chains.model.services import ServiceFunction, ServiceGraph
from solvers.chains.model.situation import Situation
from solvers.chains.tracing.trace import Violation, trace
from solvers.validation import FieldError, pointer_to, refuse


@dataclass(frozen=True)
class Adopted:
    """A complete placement of what runs, and its problem. If the evaluation is not valid, it can't be what runs."""

    problem: Problem
    """The given problem, with a service for each unused instance, and with the placement as its `previous`."""
    placement: Placement
    evaluation: Evaluation


def adopt(problem: Problem, running: RunningPlacement) -> Adopted:
    """Completes a running placement, without moving or starting anything. The problem may have no requests.

    Raises InputError if the problem is wrong, or if the placement does not belong to it. A pointer into the placement
    starts with `/placement`.
    """
    if not (running.instances or problem.all_requests):
        refuse([FieldError("/placement/instances", "must not be empty, unless there are requests")])
    # With a previous placement, a request may run without its backup, and `migrations` may have a limit.
    problem = problem.model_copy(update={"previous": Previous(placement=Placement())})
    check_problem(problem, may_be_empty=True)
    placement, unknown_paths = _outline(problem, running)
    _refuse_faults(problem, placement, unknown_paths)
    unrouted: list[Violation] = []
    if unknown_paths or len(placement.served_keys) + len(placement.rejected) < count_parts(
        problem.all_requests
    ):
        from solvers.chains.adoption.completion import complete  # it imports scipy, which is slow

        placement, unrouted = complete(problem, placement, unknown_paths)
    problem = _with_unused_instances(problem, placement)
    protected = {each.id for each in problem.requests if each.protection}
    placement.unprotected = request_ids(
        route.key for route in placement.routes if route.request in protected and not route.backup
    )
    placement = describe(problem, placement)
    problem = problem.with_previous(placement=placement)
    evaluation = evaluate(problem, placement)
    if unrouted:  # these say more than the evaluator's word that the requests are missing
        others = [each for each in evaluation.violations if each.code != "missing_request"]
        evaluation.violations = unrouted + others
    return Adopted(problem, placement, evaluation)


def _outline(problem: Problem, running: RunningPlacement) -> tuple[Placement, set[str]]:
    """Returns a placement in which the unknown paths are empty, and the pointers to those paths."""
    unknown = set[str]()

    def path(given: RunningPath, at: str) -> dict[str, object]:
        if given.segments is None:
            unknown.update(f"{at}/segments/{index}" for index in range(len(given.instances) + 1))
        segments = [[]] * (len(given.instances) + 1) if given.segments is None else given.segments
        return {"instances": given.instances, "segments": segments}

    placement = Placement(
        instances=_in_cells(problem, running.instances),
        rejected=running.rejected,
        unprotected=running.unprotected,
    )
    for index, route in enumerate(running.routes):
        backup = route.backup and Backup.model_validate(path(route.backup, f"/routes/{index}/backup"))
        fields = {"request": route.request, "part": route.part, "backup": backup}
        placement.routes.append(Route.model_validate(fields | path(route, f"/routes/{index}")))
    services = {service.id: service for service in problem.network_services}
    for index, placed in enumerate(running.network_services):
        asked = services[placed.id].links if placed.id in services else []
        missing: dict[str, list[str]] = {link.id: [] for link in asked if link.id not in placed.links}
        unknown.update(pointer_to("network_services", index, "links", name) for name in missing)
        placement.network_services.append(placed.model_copy(update={"links": placed.links | missing}))
    return placement, unknown


def _in_cells(problem: Problem, instances: list[Instance]) -> list[Instance]:
    """Chooses a NUMA cell for each instance that needs one and has none. If they can't all fit, any is taken."""
    needs = {vnf.id: vnf.resources for vnf in problem.vnfs if vnf.single_numa}
    hosted = defaultdict[str, list[int]](list)
    for number, each in enumerate(instances):
        if each.vnf in needs:
            hosted[each.server].append(number)
    instances, cells = list(instances), NumaCells(Situation(problem))
    for server in (each for each in problem.topology.servers if each.numa and each.id in hosted):
        spare = cells.spare(server)
        for each in map(instances.__getitem__, hosted[server.id]):
            if each.numa is not None and each.numa < len(spare):
                spare[each.numa] = cell_less(spare[each.numa], needs[each.vnf])
        lacking = [number for number in hosted[server.id] if instances[number].numa is None]
        chosen = assign_cells([needs[instances[number].vnf] for number in lacking], spare)
        for at, number in enumerate(lacking):
            cell = chosen[at] if chosen else at % len(spare)
            instances[number] = instances[number].model_copy(update={"numa": cell})
    return instances


def _refuse_faults(problem: Problem, outline: Placement, unknown_paths: set[str]) -> None:
    """Refuses unknown ids, routes that do not fit their chains, and paths that do not join up."""
    _, faults = trace(problem, outline)
    refuse(
        FieldError(f"/placement{each.pointer}", each.detail)
        for each in faults
        if each.code != "missing_request" and each.pointer not in unknown_paths
    )


def _with_unused_instances(problem: Problem, placement: Placement) -> Problem:
    """Adds a service of one function to the problem and to the placement, for each instance that nothing uses."""
    used, taken = placement.instances_in_use, {each.id for each in problem.all_requests}
    unused = {index: each for index, each in enumerate(placement.instances) if each.id not in used}
    refuse(
        FieldError(
            f"/placement/instances/{index}/id",
            f"nothing uses instance {each.id!r}, so it becomes a network service, but a request has that id",
        )
        for index, each in unused.items()
        if each.id in taken
    )
    taints = {server.id: server.taints for server in problem.topology.servers}
    services = list(problem.network_services)
    for each in unused.values():
        tolerated = {"tolerations": taints[each.server]} if taints[each.server] else {}
        functions = [ServiceFunction(id=each.id, vnf=each.vnf)]
        services.append(ServiceGraph.model_validate({"id": each.id, "functions": functions} | tolerated))
        placement.network_services.append(PlacedService(id=each.id, functions={each.id: each.id}))
    return problem.model_copy(update={"network_services": services})
