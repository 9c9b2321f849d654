"""Numbers the instances, flows and groups of all deployments, and says which of them may not move."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from solvers.chains.constraints.entries import PlacementGroups
from solvers.chains.constraints.families import placed_steps
from solvers.chains.constraints.lowering import ConstraintSet, StepRequirements
from solvers.chains.model.problem import AnyRequest, Request, Server, steps_of
from solvers.chains.model.running import Reserved
from solvers.chains.model.situation import Situation
from solvers.chains.replanning.violations import LINK_MAXIMA, limits_on
from solvers.chains.tracing.usage import InstanceUse, TracedLink, TracedRoute, exceeds
from solvers.rebalancing.survey import Surveyed


@dataclass
class RunningInstance:
    deployment: int
    use: InstanceUse
    users: dict[str, None] = field(default_factory=dict)
    """The ids of the requests, parts and services that it serves or backs up."""
    requirements: dict[StepRequirements, None] = field(default_factory=dict)
    steps: int = 0
    flows: list[int] = field(default_factory=list)
    groups: list[int] = field(default_factory=list)
    fixed_because: str | None = None


@dataclass
class Flow:
    """A route, a backup or a virtual link. `ends` has the instance at each end of each segment, or None for a node."""

    deployment: int
    owner: AnyRequest
    traced: TracedRoute | TracedLink
    ends: list[int | None]
    partner: int | None = None
    fixed_because: str | None = None


@dataclass
class Group:
    name: str
    """The words for the group in a message."""
    together: bool
    partition: Hashable
    domain: Callable[[Server], Hashable | None]
    members: list[int] = field(default_factory=list)
    pending_servers: list[str] = field(default_factory=list)


class Inventory:
    """All that runs on a topology. `whole` describes the empty topology, and `pending` is what is held besides."""

    def __init__(self, whole: Situation, deployments: Sequence[Surveyed], pending: Reserved) -> None:
        self.whole = whole
        self.pending = pending
        self.deployments = deployments
        self.constraints = [ConstraintSet.in_use(_on(whole, each.usage.situation)) for each in deployments]
        self.instances: list[RunningInstance] = []
        self.flows: list[Flow] = []
        self.first_instance, self.first_flow = [0], [0]
        self._groups: dict[Hashable, Group] = {}
        for number, each in enumerate(deployments):
            self._add(number, each)
            self.first_instance.append(len(self.instances))
            self.first_flow.append(len(self.flows))
        for held in (each for each in pending.groups if each.id in self._groups):
            self._groups[held.id].pending_servers += held.servers
        self.groups = list(self._groups.values())
        for number, group in enumerate(self.groups):
            for member in dict.fromkeys(group.members):
                self.instances[member].groups.append(number)

    def _add(self, number: int, surveyed: Surveyed) -> None:
        usage, constraints = surveyed.usage, self.constraints[number]
        numbers = {name: len(self.instances) + at for at, name in enumerate(usage.instances)}
        of_all = _reason_to_stay(surveyed)
        self.instances += [
            RunningInstance(number, use, fixed_because=of_all) for use in usage.instances.values()
        ]
        fixed = defaultdict[str, str | None](lambda: of_all)
        for placed in placed_steps(usage):
            request, is_backup = placed.request, "/backup/" in placed.pointer
            members = [numbers[each.id] for each in placed.instances]
            if _may_break_rules(surveyed, constraints, request):
                fixed[request.id] = (
                    fixed[request.id] or f"{request.id!r} already breaks a constraint; re-plan it first"
                )
            for step, instance in zip(
                steps_of(request), map(self.instances.__getitem__, members), strict=True
            ):
                own = constraints.requirements(request, step)
                instance.requirements[
                    tuple(each for each in own if not isinstance(each[0], PlacementGroups))
                ] = None
                instance.users[request.id] = None
                instance.steps += not is_backup
                instance.fixed_because = instance.fixed_because or fixed[request.id]
            self._join_groups(constraints, request, members, is_backup)
        for flow in _flows(number, surveyed, numbers, len(self.flows)):
            flow.fixed_because = fixed[flow.owner.id]
            for member in {end for end in flow.ends if end is not None}:
                self.instances[member].flows.append(len(self.flows))
            self.flows.append(flow)

    def _join_groups(
        self, constraints: ConstraintSet, request: AnyRequest, members: list[int], is_backup: bool
    ) -> None:
        for rule, partition in constraints.partitions(request):
            name = f"the {rule.describe(partition)} of {request.id!r}"
            self._groups[len(self._groups)] = Group(
                name, rule.together, (type(rule), partition), partial(rule.domain, partition), members
            )
        for step, member in zip(() if is_backup else steps_of(request), members, strict=False):
            for each in constraints.groups(step):
                name = f"placement group {each.id!r}, {each.rule}"
                group = Group(
                    name, each.policy == "together", each.by, partial(self.whole.domain, by=each.by)
                )
                self._groups.setdefault(each.id, group).members.append(member)


def _on(whole: Situation, own: Situation) -> Situation:
    """Returns the situation of a deployment's requests on the whole topology, with nothing down or reserved."""
    return Situation(own.problem.model_copy(update={"topology": whole.problem.topology}))


def _reason_to_stay(surveyed: Surveyed) -> str | None:
    """Returns why a whole deployment may not be moved, or None if it may."""
    evaluation, replan = surveyed.evaluation, surveyed.replan
    if surveyed.deployment.pending:
        return "its deployment has a pending change; confirm or delete that first"
    if replan.rules.routing == "igp" and (
        replan.requests or any(each.links for each in replan.network_services)
    ):
        return (
            "its deployment has the rule 'routing': 'igp', which a rebalancing does not plan for; "
            "re-plan it with the parts to leave as `unavailable`"
        )
    faults = [each.detail for each in evaluation.violations] + [
        f"{limit.name!r} is over its limit"
        for limit in limits_on(replan, LINK_MAXIMA)
        if exceeds(evaluation.objectives[limit.name], replan.limits[limit.name].max)
    ]
    return f"its deployment must be re-planned first, as {faults[0]}" if faults else None


def _may_break_rules(surveyed: Surveyed, constraints: ConstraintSet, request: AnyRequest) -> bool:
    """Tells whether a request has a violation that new paths alone might not mend. It is tolerated only in place."""
    tolerated = surveyed.replan.previous and surveyed.replan.previous.tolerated
    if not (tolerated and request.id in tolerated.requests):
        return False
    has_rules = any(constraints.requirements(request, step) or step.groups for step in steps_of(request))
    return has_rules or bool(constraints.partitions(request)) or not isinstance(request, Request)


def _flows(deployment: int, surveyed: Surveyed, numbers: dict[str, int], first: int) -> Iterator[Flow]:
    usage = surveyed.usage
    for name, route in usage.routes.items():
        pair = [route, *([usage.backups[name]] if name in usage.backups else [])]
        for at, traced in enumerate(pair):
            ends = [None, *(numbers[each.id] for each in traced.instances), None]
            yield Flow(deployment, route.request, traced, ends, first + 1 - at if pair[1:] else None)
        first += len(pair)
    for placed in usage.services.values():
        for path in placed.paths:
            ends = [
                numbers[placed.instances[end].id] if isinstance(end, str) else None for end in path.asked.ends
            ]
            yield Flow(deployment, placed.service, path, ends)
