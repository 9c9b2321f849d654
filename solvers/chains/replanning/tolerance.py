"""Decides what a re-plan tolerates: the violations that a change to the network or to other deployments has caused."""

from collections.abc import Collection

from solvers.chains.model.parts import in_parts
from solvers.chains.model.placement import Placement
from solvers.chains.model.problem import Problem
from solvers.chains.model.running import Reserved, ReservedChannel, Tolerated
from solvers.chains.model.situation import Situation
from solvers.chains.objectives import definitions_of
from solvers.chains.replanning.violations import LINK_MAXIMA, RunningViolations, limits_on

_HEADROOM = "max_link_utilization", "max_server_utilization"
_NOT_CONSTRAINTS = {"bandwidth_mbps", "return_mbps", "priority", "protection"}


def tolerated_in(replan: Problem, deployed: Problem) -> Tolerated | None:
    """Returns what the re-plan must tolerate, or None. `deployed` is the problem that the running placement solved.

    The rules and limits that the re-plan tightens or adds must be kept in full.
    """
    previous = replan.previous
    assert previous is not None
    if not _may_be_violated(replan, deployed):
        return None
    replan, deployed = in_parts(replan), in_parts(deployed)
    situation = Situation(replan)
    inherited = {name: limit for name, limit in replan.limits.items() if _inherits(replan, deployed, name)}
    shares = {name: max(getattr(each.rules, name) for each in (replan, deployed)) for name in _HEADROOM}
    changed = {"topology": replan.topology, "reserved": replan.reserved, "limits": inherited}
    today = deployed.model_copy(update=changed | {"rules": deployed.rules.model_copy(update=shares)})
    as_reserved = running = RunningViolations(today, previous.placement)
    placement = situation.placement_before
    if placement.routes != previous.placement.routes:  # some backups have taken over
        running = RunningViolations(today, placement)
    asked = {each.id for each in replan.all_requests}
    staying = asked - situation.stranded
    sums = [running.sums]
    if inherited and not staying.issuperset(placement.served_keys):
        # Less traffic can raise a sum too, by penalties or by `fragmentation`.
        sums.append(RunningViolations(_asking_for(today, asked), _serving(placement, staying)).sums)
    same_constraints = _with_the_same_constraints(replan, deployed, staying.intersection(running.requests))
    tolerated = Tolerated(
        requests=[name for name in running.requests if name in same_constraints],
        loads=_tolerated_loads(as_reserved, replan, deployed, inherited),
        limits={name: most for name in inherited if (most := max(each.get(name, 0.0) for each in sums))},
    )
    return None if tolerated == Tolerated() else tolerated


def tolerating_all(replan: Problem) -> Problem:
    """Returns a re-plan that tolerates what its previous placement violates of the re-plan's own rules and limits."""
    replan = replan.with_previous(tolerated=Tolerated())
    return replan.with_previous(tolerated=tolerated_in(replan, replan))


def _may_be_violated(replan: Problem, deployed: Problem) -> bool:
    """Returns False if the running placement must still be valid: no limit or headroom, and the same topology."""
    shares = [getattr(deployed.rules, name) for name in _HEADROOM]
    has_tolerated = deployed.previous is not None and deployed.previous.tolerated is not None
    return bool(deployed.limits) or min(shares) < 1 or has_tolerated or replan.topology != deployed.topology


def _inherits(replan: Problem, deployed: Problem, name: str) -> bool:
    """Returns whether the re-plan's limit on an objective equals the deployed limit, or is looser."""
    return (
        name in deployed.limits
        and replan.limits[name].max >= deployed.limits[name].max
        and definitions_of(replan)[name].parts() == definitions_of(deployed)[name].parts()
    )


def _with_the_same_constraints(replan: Problem, deployed: Problem, names: Collection[str]) -> set[str]:
    """Returns the named requests that are unchanged, or changed in a way that can't worsen their own violations."""

    def constraints(problem: Problem) -> dict[str, object]:
        processing_ms = Situation(problem).processing_ms
        named = (each for each in problem.all_requests if each.id in names)
        return {each.id: (each.model_dump(exclude=_NOT_CONSTRAINTS), processing_ms(each)) for each in named}

    before = constraints(deployed)
    return {name for name, now in constraints(replan).items() if now == before[name]}


def _tolerated_loads(
    found: RunningViolations, replan: Problem, deployed: Problem, inherited: Collection[str]
) -> Reserved:
    loads = Reserved()
    if replan.rules.max_server_utilization >= deployed.rules.max_server_utilization:
        loads = found.server_loads()
    if replan.rules.max_link_utilization >= deployed.rules.max_link_utilization and all(
        limit.name in inherited for limit in limits_on(replan, LINK_MAXIMA)
    ):
        loads.channels = [
            ReservedChannel(link=use.link.id, source=use.origin, mbps=use.mbps) for use, _ in found.channels
        ]
    return loads


def _serving(placement: Placement, names: Collection[str]) -> Placement:
    """Returns a placement with only the named routes and services, and the instances that they use."""
    kept = Placement(
        routes=[each for each in placement.routes if each.key in names],
        network_services=[each for each in placement.network_services if each.id in names],
    )
    used = kept.instances_in_use
    kept.instances = [each for each in placement.instances if each.id in used]
    return kept


def _asking_for(problem: Problem, names: Collection[str]) -> Problem:
    lists = {
        field: [each for each in getattr(problem, field) if each.id in names]
        for field in ("requests", "network_services")
    }
    return problem.model_copy(update=lists)
