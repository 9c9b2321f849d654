"""Finds the unknown instances and paths of one route, backup or network service, the fastest first."""

from dataclasses import dataclass, replace
from itertools import accumulate, islice, pairwise
from operator import mul

from solvers.chains.adoption.choices import InstanceChoice
from solvers.chains.adoption.paths import Attempt, End, PathSearch, Segment
from solvers.chains.constraints.lowering import ConstraintSet
from solvers.chains.model.failures import Failure, failures_hitting
from solvers.chains.model.problem import AnyRequest, Request, steps_of
from solvers.chains.rejections.arcs import Floats
from solvers.chains.tracing.usage import Usage

_CHOICES = 12  # combinations of instances whose paths are searched


@dataclass(frozen=True)
class Embedding:
    """The instances and paths of a route, a backup or a service. None stands for what is unknown."""

    instances: list[str] | None
    paths: list[list[str] | None]


class Embedder:
    """Searches the network and the running instances. `usage` has the routes that the operator gave in full."""

    def __init__(self, usage: Usage, seed: int) -> None:
        constraints = ConstraintSet.in_use(usage.situation)
        self._paths = PathSearch(usage, constraints, seed)
        self.instances = InstanceChoice(usage, constraints, self._paths)
        self.capacities = self._paths.capacities
        self._instances = usage.instances
        self._listed = list(usage.instances.values())
        self._number = {each.id: number for number, each in enumerate(self._listed)}
        self._vnfs = {vnf.id: vnf for vnf in usage.problem.vnfs}
        self._links = {link.id: link for link in usage.problem.topology.links}

    def find(self, request: AnyRequest, given: Embedding, attempt: Attempt) -> Embedding | None:
        """Completes an embedding and adds to the attempt's loads, or returns None if no way is found."""
        segments, needs = self._demand(request)
        choices = (
            self.instances.choices(request, segments, needs, attempt)
            if given.instances is None
            else iter([[self._number[name] for name in given.instances]])
        )
        for chosen in islice(choices, _CHOICES):
            trial = replace(attempt, loads=attempt.loads.copy())
            if self._host(chosen, needs, trial):
                hosts = [self._listed[number].server.node for number in chosen]
                paths = self._paths.route(request, segments, hosts, given.paths, trial)
                if paths is not None:
                    attempt.loads.update(trial.loads)
                    return Embedding([self._listed[number].id for number in chosen], list(paths))
        return None

    def failures_hitting(self, embedding: Embedding) -> set[Failure]:
        """Returns the failures that would hit the known parts of a route."""
        links = [self._links[name] for path in embedding.paths for name in path or ()]
        servers = [self._instances[name].server for name in embedding.instances or ()]
        nodes = [*(end for link in links for end in (link.source, link.target)), *(s.node for s in servers)]
        return failures_hitting(links, nodes, servers)

    def _demand(self, request: AnyRequest) -> tuple[list[Segment], list[Floats]]:
        """Returns a request's segments or virtual links, and what each of its steps takes of an instance."""
        if isinstance(request, Request):
            factors = (self._vnfs[step.vnf].bandwidth_factor for step in request.chain)
            rates, back = list(accumulate(factors, mul, initial=request.bandwidth_mbps)), request.return_mbps
            ends: list[End] = [[request.source], *range(len(request.chain)), request.possible_targets]
            pairs = zip(pairwise(ends), rates, strict=True)
            segments = [Segment(start, end, mbps, back, request) for (start, end), mbps in pairs]
            entering = [mbps + back for mbps in rates[:-1]]
        else:
            position = {function.id: at for at, function in enumerate(request.functions)}
            segments, entering = [], list(request.mbps_into().values())
            for link in request.links:
                ends = [position[end] if isinstance(end, str) else [end.node] for end in link.ends]
                segments.append(Segment(ends[0], ends[1], link.bandwidth_mbps, link.bandwidth_mbps, link))
        steps = zip(steps_of(request), entering, strict=True)
        return segments, [self.capacities.needs(request, step, mbps) for step, mbps in steps]

    def _host(self, chosen: list[int], needs: list[Floats], attempt: Attempt) -> bool:
        """Adds the steps' loads to the attempt, and returns whether their instances can take them."""
        for number, need in zip(chosen, needs, strict=True):
            rows = self.capacities.of_instances[number].tolist()
            for row, amount in zip(rows, need.tolist(), strict=True):
                attempt.loads[row] += amount
            attempt.loads[rows[1]] = need[1]  # the steps of one request do not exclude each other
        return self._paths.fits(attempt)
