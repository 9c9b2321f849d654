"""Checks a schedule and computes its objectives, in plain Python that shares no code with the solvers."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import networkx as nx

from solvers.chains.evaluation.evaluate import Evaluation, Violation
from solvers.chains.tracing.usage import exceeds
from solvers.scheduling.model import Problem, Schedule, ScheduledStep, ScheduleRequest

Fault = tuple[str, int | None, str]  # a code, a position in the schedule, and a sentence


def evaluate(problem: Problem, schedule: Schedule) -> Evaluation:
    """Evaluates any schedule for a checked problem. Violations are listed in the result, and never raised."""
    validator = _Validator(problem, schedule)
    faults = [
        *validator.stray_steps,
        *(fault for request in problem.requests for fault in validator.request_faults(request)),
        *validator.vm_faults(),
    ]
    violations = [
        Violation(code=code, pointer="" if at is None else f"/steps/{at}", detail=why)
        for code, at, why in faults
    ]
    return Evaluation(valid=not violations, violations=violations, objectives=validator.objectives())


class _Validator:
    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self._steps = schedule.steps
        self._vms = {vm.id: vm for vm in problem.vms}
        self._links = _Links(problem)
        self._position: dict[tuple[str, int], int] = {}
        self._on_vm: dict[str, list[int]] = defaultdict(list)
        self._mbit: dict[str, float] = defaultdict(float)
        self._arrivals = 0.0
        self.stray_steps: list[Fault] = []
        lengths = {request.id: len(request.chain) for request in problem.requests}
        for at, step in enumerate(schedule.steps):
            if not 0 <= step.index < lengths.get(step.request, 0) or step.vm not in self._vms:
                self.stray_steps.append(
                    ("unknown_step", at, f"there is no {_name(step)}, or no VM {step.vm!r}")
                )
            elif self._position.setdefault((step.request, step.index), at) != at:
                self.stray_steps.append(("duplicate_step", at, f"{_name(step)} is scheduled twice"))

    def request_faults(self, request: ScheduleRequest) -> Iterator[Fault]:
        before: tuple[ScheduledStep, float] | None = None
        for index, asked in enumerate(request.chain):
            if (at := self._position.get((request.id, index))) is None:
                yield "missing_step", None, f"step {index} of request {request.id!r} is not scheduled"
                continue
            step = self._steps[at]
            ready = request.release_ms
            self._on_vm[step.vm].append(at)
            self._mbit[step.vm] += asked.size_mbit
            if (duration := asked.duration_on(self._vms[step.vm])) is None:
                yield "vm_not_allowed", at, f"VM {step.vm!r} can't run {_name(step)}"
            elif not math.isclose(step.start_ms + duration, step.end_ms, rel_tol=1e-9):
                yield "wrong_duration", at, f"{_name(step)} takes {duration:g} ms on VM {step.vm!r}"
            if before is not None:
                if (mbps := self._links.spare_mbps(before[0].vm, step.vm)) is None:
                    yield (
                        "no_route",
                        at,
                        f"no route with spare capacity joins VM {before[0].vm!r} to {step.vm!r}",
                    )
                ready = before[0].end_ms + 1000 * before[1] / (mbps or math.inf)
                self._arrivals += ready
            if exceeds(ready, step.start_ms):
                yield (
                    "too_early",
                    at,
                    f"{_name(step)} starts at {step.start_ms:g} ms, but is ready only at {ready:g}",
                )
            before = step, asked.size_mbit

    def vm_faults(self) -> Iterator[Fault]:
        for vm, positions in self._on_vm.items():
            in_turn = sorted(positions, key=lambda at: (self._steps[at].start_ms, self._steps[at].end_ms))
            for first, second in pairwise(in_turn):
                if exceeds(self._steps[first].end_ms, self._steps[second].start_ms):
                    yield "overlap", second, f"VM {vm!r} is still running {_name(self._steps[first])}"
            if exceeds(self._mbit[vm], capacity := self._vms[vm].capacity_mbit):
                yield (
                    "vm_capacity",
                    positions[0],
                    f"VM {vm!r} is given {self._mbit[vm]:g} Mbit, but has {capacity:g}",
                )

    def objectives(self) -> dict[str, float]:
        ends = [self._steps[at].end_ms for at in self._position.values()]
        filled = ((self._vms[vm].capacity_mbit or 0.0, mbit) for vm, mbit in self._mbit.items())
        spare = (capacity - mbit for capacity, mbit in filled if exceeds(capacity, mbit))
        return {
            "transmission_delay": self._arrivals,
            "spare_capacity": float(sum(spare)),
            "processing_delay": float(sum(ends)),
            "makespan": max(ends, default=0.0),
        }


class _Links:
    def __init__(self, problem: Problem) -> None:
        self._instant = not problem.links
        self._graph = nx.Graph()
        self._graph.add_nodes_from(vm.id for vm in problem.vms)
        for link in sorted(problem.links, key=lambda link: link.capacity_mbps - link.used_mbps):
            if link.capacity_mbps > link.used_mbps:
                self._graph.add_edge(link.source, link.target, weight=link.capacity_mbps - link.used_mbps)
        # The widest route between any two VMs lies in a maximum spanning tree.
        self._tree = nx.maximum_spanning_tree(self._graph)

    def spare_mbps(self, source: str, target: str) -> float | None:
        if self._instant or source == target:
            return math.inf
        if self._graph.has_edge(source, target):
            return float(self._graph.edges[source, target]["weight"])
        if not nx.has_path(self._tree, source, target):
            return None
        return float(
            min(
                self._tree.edges[hop]["weight"]
                for hop in pairwise(nx.shortest_path(self._tree, source, target))
            )
        )


def _name(step: ScheduledStep) -> str:
    return f"step {step.index} of request {step.request!r}"
