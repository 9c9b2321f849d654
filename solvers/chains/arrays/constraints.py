"""The operator's constraints, and the previous placement's hosts, as arrays."""

import numpy as np

from solvers.chains.arrays.amounts import numbers
from solvers.chains.kernels.data.problem import NONE, Constraints
from solvers.chains.model.problem import AnyRequest, Problem, Request, steps_of
from solvers.chains.model.situation import Situation, is_constrained
from solvers.compiled import Bools, SmallIntTable

GONE = -2  # the home of a step whose server is no longer in the topology


def constraint_arrays(problem: Problem, situation: Situation) -> Constraints:
    requests = situation.to_place
    servers = problem.topology.servers
    server_numbers = {server.id: number for number, server in enumerate(servers)}
    names = sorted({name for r in requests for name in (r.affinity, r.anti_affinity) if name})
    domain = np.zeros((len(names), len(servers)), np.int32)
    for row, name in enumerate(names):
        values: dict[str | None, int] = {}
        domain[row] = [values.setdefault(situation.domain(server, name), len(values)) for server in servers]
    masks = {np.ones(len(servers), bool).tobytes(): 0}
    permitted = _PermittedServers(problem, situation, names, domain)
    step_class = [
        masks.setdefault(mask.tobytes(), len(masks)) if mask is not None else 0
        for request in requests
        for mask in (permitted.masks(request) if is_constrained(request) else [None] * len(steps_of(request)))
    ]
    homes = (
        (home for r in requests for home in situation.homes(r))
        if problem.previous
        else [None] * len(step_class)
    )
    regions = {frozenset(r.route_where.items()): r.route_where for r in problem.requests if r.route_where}
    confined = [frozenset(r.route_where.items()) if isinstance(r, Request) else frozenset() for r in requests]
    is_strict = any((r.max_jitter_ms, r.max_hops) != (None, None) for r in problem.requests)
    region_numbers = {region: number for number, region in enumerate(regions)}
    nodes = problem.topology.nodes
    in_region = [situation.has_labels(node.id, labels) for labels in regions.values() for node in nodes]
    return Constraints(
        step_class=numbers(step_class),
        permits=np.frombuffer(b"".join(masks), bool).reshape(len(masks), len(servers)).copy(),
        pin=np.full(len(step_class), NONE, np.int32),
        together=numbers(names.index(r.affinity) if r.affinity else NONE for r in requests),
        apart=numbers(names.index(r.anti_affinity) if r.anti_affinity else NONE for r in requests),
        domain=domain,
        region=numbers(region_numbers.get(labels, NONE) for labels in confined),
        in_region=np.array(in_region, bool).reshape(len(regions), len(nodes)),
        home=numbers(NONE if home is None else server_numbers.get(home, GONE) for home in homes),
        must_serve=np.zeros(len(requests), np.bool_),
        frozen=np.zeros(len(requests), np.bool_),
        restricts=len(masks) > 1
        or bool(names or regions or situation.backups)
        or is_strict
        or problem.keep_existing
        or bool(situation.tolerated.requests),
        share_instances=problem.rules.share_instances,
    )


class _PermittedServers:
    def __init__(
        self, problem: Problem, situation: Situation, names: list[str], domain: SmallIntTable
    ) -> None:
        self._servers = problem.topology.servers
        self._situation = situation
        self._domain = dict(zip(names, domain, strict=True))
        self._known: dict[object, Bools] = {}

    def masks(self, request: AnyRequest) -> list[Bools]:
        """The servers that each step may use, less those that its other steps' constraints rule out."""
        masks = []
        for step in self._situation.steps(request):
            key = step.server, tuple(step.where.items()), request.affinity, request.anti_affinity
            if key not in self._known:
                self._known[key] = np.array(
                    [not self._situation.unmet(request, step, s) for s in self._servers], bool
                )
            masks.append(self._known[key].copy())
        for index, mask in enumerate(masks):
            for other in masks[:index] + masks[index + 1 :]:
                if request.affinity:
                    other &= np.isin(self._domain[request.affinity], self._domain[request.affinity][mask])
                if (
                    request.anti_affinity
                    and len(only := np.unique(self._domain[request.anti_affinity][mask])) == 1
                ):
                    other &= self._domain[request.anti_affinity] != only[0]
        return masks
