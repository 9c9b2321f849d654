"""Turns the search's numbered steps into changes with ids, which an orchestrator can carry out."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from solvers.chains.model.changes import Changes
from solvers.chains.model.placement import Backup, Instance, PlacedService, Placement, Route, reference_to
from solvers.chains.solutions.naming import successor_name
from solvers.chains.tracing.usage import TracedRoute
from solvers.rebalancing.arrays import Arrays
from solvers.rebalancing.kernels.data import NONE
from solvers.rebalancing.model import RebalancingStep
from solvers.rebalancing.search import NumberedStep


class StepWriter:
    """Follows the steps of a schedule in their order, and keeps each deployment's placement up to date."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays = arrays
        self._inventory = inventory = arrays.inventory
        placements = [each.deployment.placement for each in inventory.deployments]
        self._instances = [each for placement in placements for each in placement.instances]
        self._taken = [{each.id for each in placement.instances} for placement in placements]
        self._numbers = {(each.deployment, each.use.id): n for n, each in enumerate(inventory.instances)}
        self._flows_of = defaultdict[tuple[int, str], list[int]](list)
        for number, flow in enumerate(inventory.flows):
            self._flows_of[flow.deployment, flow.owner.id].append(number)
        self._paths: dict[int, list[int]] = {}
        self._switched: list[dict[str, Route | PlacedService]] = [{} for _ in placements]
        self.migrations = self.reassignments = 0

    def write(self, step: NumberedStep) -> RebalancingStep:
        inventory, number = self._inventory, step.deployment
        stop = [self._instances[each] for each in step.instances]
        for each, server, cell in zip(
            step.instances.tolist(), step.servers.tolist(), step.cells.tolist(), strict=True
        ):
            self._move(each, server, cell)
        self._paths |= step.paths
        flows = self._arrays.flows.first_segment.searchsorted(list(step.paths), "right") - 1
        users = {name for each in step.instances for name in inventory.instances[each].users}
        users.update(inventory.flows[each].owner.id for each in flows)
        usage = inventory.deployments[number].usage
        routes = [self._route(number, name) for name in usage.routes if name in users]
        services = [self._service(number, name) for name in usage.services if name in users]
        self._switched[number] |= {each.key: each for each in routes} | {each.id: each for each in services}
        start = [self._instances[each] for each in step.instances]
        changes = Changes(start=start, switch=routes, switch_services=services, withdraw=[], stop=stop)
        return RebalancingStep(
            lineage_id=inventory.deployments[number].deployment.lineage_id, changes=changes
        )

    def placement(self, number: int) -> Placement:
        """Returns a deployment's placement after the steps so far."""
        before, switched = self._inventory.deployments[number].deployment.placement, self._switched[number]
        lists = {
            "instances": self._instances[slice(*self._inventory.first_instance[number : number + 2])],
            "routes": [switched.get(each.key, each) for each in before.routes],
            "network_services": [switched.get(each.id, each) for each in before.network_services],
        }
        return before.model_copy(update=lists)

    def _move(self, number: int, server: int, cell: int) -> None:
        old, running = self._instances[number], self._inventory.instances[number]
        self._instances[number] = new = Instance(
            id=successor_name(old.id, self._taken[running.deployment]),
            vnf=old.vnf,
            server=self._arrays.topology.servers[server].id,
            numa=None if cell == NONE else cell - int(self._arrays.servers.first_cell[server]),
        )
        self.reassignments += running.steps
        self.migrations += running.steps * (new.server != old.server)

    def _arcs(self, flow: int) -> list[list[int]]:
        start = self._arrays.start
        segments = range(*self._arrays.flows.first_segment[flow : flow + 2])
        return [self._paths.get(each, start.arcs[each, : start.hops[each]].tolist()) for each in segments]

    def _link_ids(self, arcs: Iterable[int]) -> list[str]:
        return [self._arrays.topology.links[arc >> 1].id for arc in arcs]

    def _route(self, deployment: int, name: str) -> Route:
        route, *backups = map(self._fields_of, self._flows_of[deployment, name])
        return Route(**reference_to(name), **route, backup=Backup(**backups[0]) if backups else None)

    def _fields_of(self, number: int) -> dict[str, Any]:
        flow, segments, topology = self._inventory.flows[number], self._arcs(number), self._arrays.topology
        assert isinstance(flow.traced, TracedRoute)
        arcs = [arc for segment in segments for arc in segment]
        delays = [topology.links[arc >> 1].delay_ms for arc in arcs] + [
            each.vnf.delay_ms for each in flow.traced.instances
        ]
        return {
            "instances": [self._instances[each].id for each in flow.ends if each is not None],
            "segments": list(map(self._link_ids, segments)),
            "nodes": [
                flow.traced.nodes[0],
                *(topology.nodes[self._arrays.network.head[arc]].id for arc in arcs),
            ],
            "delay_ms": sum(delays, 0.0),
        }

    def _service(self, deployment: int, name: str) -> PlacedService:
        traced = self._inventory.deployments[deployment].usage.services[name]
        paths = zip(traced.paths, self._flows_of[deployment, name], strict=True)
        return PlacedService(
            id=name,
            functions={
                function: self._instances[self._numbers[deployment, use.id]].id
                for function, use in traced.instances.items()
            },
            links={path.asked.id: self._link_ids(self._arcs(flow)[0]) for path, flow in paths},
        )
