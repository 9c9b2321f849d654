"""Decides what a re-plan tolerates: the violations that a change to the network or to other deployments has caused."""

from collections.abc import Collection

from solvers.chains.model.placement import Placement
from solvers.chains.model.problem import Problem
from solvers.chains.model.running import Reserved, ReservedChannel, Tolerated
from solvers.chains.model.situation import Situation
from solvers.chains.objectives import definitions_of
from solvers.chains.replanning.violations import LINK_MAXIMA, RunningViolations, limits_on


def tolerated_in(replan: Problem, deployed: Problem) -> Tolerated | None:
    """Returns what the re-plan must tolerate, or None. `deployed` is the problem that the running placement solved.

    Only the rules and limits that the re-plan inherits can be tolerated. Those that it sets anew must be kept.
    """
    previous = replan.previous
    assert previous is not None
    if not _may_be_violated(replan, deployed):
        return None
    situation = Situation(replan)
    today = deployed.model_copy(update={"topology": replan.topology, "reserved": replan.reserved})
    as_reserved = running = RunningViolations(today, previous.placement)
    placement = previous.placement.model_copy(update={"routes": [*situation.routes_before.values()]})
    if placement.routes != previous.placement.routes:  # some backups have taken over
        running = RunningViolations(today, placement)
    staying = {each.id for each in replan.all_requests} - situation.stranded
    inherited = [name for name in replan.limits if _inherits(replan, deployed, name)]
    sums = [running.sums]
    if inherited and not staying.issuperset(placement.served):
        # Less traffic can raise a sum, as it raises `fragmentation`.
        sums.append(RunningViolations(*_restricted(today, placement, staying)).sums)
    unchanged = staying.difference(previous.changed)
    tolerated = Tolerated(
        requests=[name for name in running.requests if name in unchanged],
        loads=_tolerated_loads(as_reserved, replan, deployed, inherited),
        limits={name: most for name in inherited if (most := max(each.get(name, 0.0) for each in sums))},
    )
    return None if tolerated == Tolerated() else tolerated


def _may_be_violated(replan: Problem, deployed: Problem) -> bool:
    """Without limits or headroom, what was valid stays valid for as long as the topology is the same."""
    shares = deployed.rules.max_link_utilization, deployed.rules.max_server_utilization
    has_tolerated = deployed.previous is not None and deployed.previous.tolerated is not None
    return bool(deployed.limits) or min(shares) < 1 or has_tolerated or replan.topology != deployed.topology


def _inherits(replan: Problem, deployed: Problem, name: str) -> bool:
    return (
        replan.limits[name] == deployed.limits.get(name)
        and definitions_of(replan)[name].parts() == definitions_of(deployed)[name].parts()
    )


def _tolerated_loads(
    found: RunningViolations, replan: Problem, deployed: Problem, inherited: Collection[str]
) -> Reserved:
    loads = Reserved()
    if replan.rules.max_server_utilization == deployed.rules.max_server_utilization:
        loads.servers = {use.server.id: dict(use.taken) for use, _ in found.servers}
    if replan.rules.max_link_utilization == deployed.rules.max_link_utilization and all(
        limit.name in inherited for limit in limits_on(replan, LINK_MAXIMA)
    ):
        loads.channels = [
            ReservedChannel(link=use.link.id, source=use.origin, mbps=use.mbps) for use, _ in found.channels
        ]
    return loads


def _restricted(problem: Problem, placement: Placement, names: Collection[str]) -> tuple[Problem, Placement]:
    """Leaves out all requests and services but those named, and the instances that only they use."""
    kept = Placement(
        routes=[each for each in placement.routes if each.request in names],
        network_services=[each for each in placement.network_services if each.id in names],
    )
    used = kept.instances_in_use
    kept.instances = [each for each in placement.instances if each.id in used]
    lists = {
        field: [each for each in getattr(problem, field) if each.id in names]
        for field in ("requests", "network_services")
    }
    return problem.model_copy(update=lists), kept
