"""Has the evaluator check each deployment beside the others, and measures the objectives of the whole topology."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from solvers.chains.evaluation.evaluate import Evaluation, evaluate
from solvers.chains.model.problem import AnyRequest, Problem, Request, Rules, Topology
from solvers.chains.model.running import (
    Previous,
    Reserved,
    ReservedChannel,
    ReservedGroup,
    Unavailable,
    merged,
    total_of,
)
from solvers.chains.model.situation import PODS, Situation
from solvers.chains.objectives.entries import ENTRIES, Fragmentation
from solvers.chains.replanning.tolerance import tolerating_all
from solvers.chains.tracing.subproblem import TopologyIndex
from solvers.chains.tracing.trace import Violation, trace
from solvers.chains.tracing.usage import Usage
from solvers.rebalancing.model import RebalancingProblem, RunningDeployment


@dataclass(frozen=True)
class Surveyed:
    """A deployment with what it uses, and the evaluator's verdict on a re-plan that would leave it as it is."""

    deployment: RunningDeployment
    usage: Usage
    replan: Problem
    evaluation: Evaluation


class Survey:
    """Traces all deployments of a topology, each on only the parts that it uses."""

    def __init__(self, problem: RebalancingProblem) -> None:
        self.problem = problem
        self._index = TopologyIndex(problem.topology)
        self._have_pods = {PODS in server.resources for server in problem.topology.servers}
        self.usages = [trace(self._narrowed(each), each.placement)[0] for each in problem.deployments]

    def checked(self, number: int) -> Surveyed:
        """Evaluates one deployment beside the others. What a re-plan would tolerate is no violation."""
        deployment = self.problem.deployments[number]
        replan = self._beside_others(deployment)
        if not (evaluation := evaluate(replan, deployment.placement)).valid:
            replan = tolerating_all(replan)
            evaluation = evaluate(replan, deployment.placement)
        return Surveyed(deployment, self.usages[number], replan, evaluation)

    def violations_since(self, before: Surveyed, number: int) -> list[Violation]:
        """Evaluates one deployment as a re-plan of what it was `before`, and returns the violations that are new."""
        deployment = self.problem.deployments[number]
        replan = self._beside_others(deployment).model_copy(update={"previous": before.replan.previous})
        violations = evaluate(replan, deployment.placement).violations
        # What a deployment kept in the headroom is measured against the loads of the others, which have changed too.
        is_tolerant = before.replan.previous and before.replan.previous.tolerated
        return self.checked(number).evaluation.violations if violations and is_tolerant else violations

    def objectives(self) -> dict[str, float]:
        """Returns the objectives of the whole topology. A fixed cost that deployments share counts once."""
        whole = _as_one(self.problem.topology, self.usages)
        entries = (each for each in ENTRIES if each is not Fragmentation)
        if not self.usages:
            return {each.name: float(each.sense == "max") for each in entries}
        return {each.name: float(each(whole.situation).formula(whole)) for each in entries}

    @cached_property
    def _shared(self) -> "_SharedUsage":
        deployments = zip(self.problem.deployments, self.usages, strict=True)
        held = {each.lineage_id: usage.reservation() for each, usage in deployments}
        return _SharedUsage(held | {"": total_of(self.problem.pending)})

    def _beside_others(self, deployment: RunningDeployment) -> Problem:
        asked = deployment.problem
        depends_on_others = asked.limits or asked.placement_groups or asked.rules != Rules()
        return self._narrowed(deployment, self._shared if depends_on_others else None)

    def _narrowed(self, deployment: RunningDeployment, shared: "_SharedUsage | None" = None) -> Problem:
        asked = deployment.problem
        problem = self._index.narrowed(asked, deployment.placement, shared, deployment.lineage_id)
        # Whether instances take pods depends on all servers, and the narrowed problem has only some.
        if False in self._have_pods and any(PODS in vnf.resources for vnf in asked.vnfs):
            problem.rules = asked.rules.model_copy(update={"count_pods": False})
        state = {
            "previous": Previous(placement=deployment.placement),
            "unavailable": Unavailable(),
            "draining": None,
        }
        return problem.model_copy(update=state)


class _SharedUsage:
    """Looks up what the other deployments hold of some parts, given each deployment's reservation."""

    def __init__(self, reservations: Mapping[str, Reserved]) -> None:
        self._of_servers = defaultdict[str, dict[str, Reserved]](dict)
        self._of_links = defaultdict[str, list[tuple[str, ReservedChannel]]](list)
        self._of_groups = defaultdict[str, list[tuple[str, ReservedGroup]]](list)
        for name, reserved in reservations.items():
            for server in reserved.servers:
                self._of_servers[server][name] = reserved.only([server], ())
            for channel in reserved.channels:
                self._of_links[channel.link].append((name, channel))
            for group in reserved.groups:
                self._of_groups[group.id].append((name, group))

    def is_shared(self, server: str, own: str) -> bool:
        return any(name != own for name in self._of_servers[server])

    def held_by_others(self, own: str, servers: Iterable[str], links: Iterable[str]) -> Reserved:
        on_servers = (
            each for server in servers for name, each in self._of_servers[server].items() if name != own
        )
        channels = [each for link in links for name, each in self._of_links[link] if name != own]
        return total_of([*on_servers, Reserved(channels=channels)])

    def groups_of_others(self, own: str, names: Iterable[str]) -> list[ReservedGroup]:
        return merged(each for group in names for name, each in self._of_groups[group] if name != own)


def _as_one(topology: Topology, usages: Sequence[Usage]) -> Usage:
    """Adds up the usages of several deployments. Each id gets the number of its deployment in front."""
    renamed: list[dict[str, AnyRequest]] = [
        {
            each.id: each.model_copy(update={"id": f"{number} {each.id}"})
            for each in usage.problem.all_requests
        }
        for number, usage in enumerate(usages)
    ]
    requests = [each for own in renamed for each in own.values()]
    problem = Problem.model_construct(
        topology=topology,
        requests=[each for each in requests if isinstance(each, Request)],
        network_services=[each for each in requests if not isinstance(each, Request)],
    )
    whole = Usage(problem, Situation(problem))
    for number, usage in enumerate(usages):
        for use in usage.instances.values():
            whole.add_instance(replace(use, id=f"{number} {use.id}"))
        for own, all_of_them in (usage.routes, whole.routes), (usage.backups, whole.backups):
            all_of_them.update({f"{number} {name}": each for name, each in own.items()})
        whole.services.update({f"{number} {name}": each for name, each in usage.services.items()})
        for channel, load in usage.channels.items():
            whole.channels.setdefault(channel, replace(load, mbps=0.0)).mbps += load.mbps
    return whole
