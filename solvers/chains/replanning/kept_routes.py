"""Collects routes that are to be kept as they are, and tests each against the capacity that the others leave."""

from collections import defaultdict
from collections.abc import Container, Hashable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.model.failures import PartsUsed, common_failures
from solvers.chains.model.placement import Backup, Instance, Placement
from solvers.chains.model.problem import Problem, Request
from solvers.chains.model.services import layout_of
from solvers.chains.model.situation import BackupRequest
from solvers.compiled import Floats
from solvers.milp.knapsack import Sizes
from solvers.search import packing


class _Embedding(NamedTuple):
    """The instances and paths of a route, a backup or a placed service."""

    instances: list[str]
    segments: list[list[str]]


def embeddings_in(problem: Problem, placement: Placement) -> Iterator[tuple[str, _Embedding]]:
    """Yields each request's and service's id and embedding. A service that has gained a function or link has none."""
    chains = {request.id for request in problem.requests}
    for route in placement.routes:
        if route.key in chains:
            yield route.key, _Embedding(route.instances, route.segments)
    services = {service.id: service for service in problem.network_services}
    for placed in placement.network_services:
        if placed.id in services:
            layout = layout_of(services[placed.id])
            with suppress(KeyError):
                instances = [placed.functions[function.id] for function in layout.functions]
                yield placed.id, _Embedding(instances, [placed.links[link.id] for link in layout.links])


class KeptRoutes:
    """Collects the routes that are kept, and tracks the capacity that they leave."""

    def __init__(self, arrays: ProblemArrays, instances: list[Instance]) -> None:
        problem = arrays.terms.situation.problem
        types = {vnf.id: number for number, vnf in enumerate(problem.vnfs)}
        servers = {server.id: number for number, server in enumerate(problem.topology.servers)}
        self.instances = {
            each.id: (types[each.vnf], servers[each.server])
            for each in instances
            if each.vnf in types and each.server in servers
        }
        upgraded = set(problem.previous.upgraded_vnfs if problem.previous else ())
        self._old_cells = {each.id: each.numa for each in instances}
        self._may_change_cell = {each.id for each in instances if each.numa is None or each.vnf in upgraded}
        self._cells: dict[str, int] = {}  # by running instance: the index of its cell
        self._has_hardware = arrays.has_cards or len(arrays.cells.offers) > 0
        self._cell_free = arrays.cells.offers.copy()
        self._card_free = arrays.supply.card_mbps.copy()
        self._domains = defaultdict[int, set[int]](set)  # by placement group: where its members are
        self.running: dict[str, int] = {}
        self._kept: dict[
            int, tuple[_Embedding, list[int]]
        ] = {}  # by request: its route, also in the stored form
        self._owners: dict[str, int] = {}  # by instance: the first request to use it
        self._arrays = arrays
        self._topology = problem.topology
        self._links = {link.id: number for number, link in enumerate(problem.topology.links)}
        self._head = arrays.network.head.tolist()
        self._channel = arrays.network.channel.tolist()
        self._spare_mbps = arrays.network.limit.tolist()
        self._free = arrays.supply.offers.copy()
        self._free_slots = np.diff(arrays.supply.first_slot)
        self._residual = {name: arrays.supply.capacity[vnf] for name, (vnf, _) in self.instances.items()}

    def take_all(self, placement: Placement, order: list[int]) -> None:
        """Keeps each route or backup that fits beside those before it, unless its request already has one.

        A backup must come after its route.
        """
        situation = self._arrays.terms.situation
        backups = {route.key: route.backup for route in placement.routes if route.backup}
        embeddings = dict(embeddings_in(situation.problem, placement))
        for number in (number for number in order if number not in self._kept):
            request = situation.to_place[number]
            embedding = embeddings.get(request.id)
            if isinstance(request, BackupRequest):
                route, backup = self._kept.get(self._arrays.demand.owner[number]), backups.get(request.id)
                embedding = self._if_disjoint(request, route[0], backup) if route and backup else None
            if embedding and (numbers := self._take(number, embedding)) is not None:
                self._kept[number] = embedding, [1, *numbers]

    def result(self) -> tuple[bytes, list[int]]:
        """Returns the encoded placement, and the numbers of its requests in the order in which they were taken."""
        encoded = [len(self.running)]
        for name in self.running:
            vnf, server = self.instances[name]
            encoded += vnf, server + self._cells.get(name, 0) * self._arrays.servers
        for request in range(self._arrays.requests):
            encoded += self._kept[request][1] if request in self._kept else [0]
        return packing.pack(np.array(encoded, np.int64)), list(self._kept)

    def knapsack(self, routes: dict[int, _Embedding | None]) -> tuple[list[Sizes], Sizes]:
        """Returns what each route, and then each instance that they must start, takes of the capacity that is left."""
        demand, supply = self._arrays.demand, self._arrays.supply
        capacity = defaultdict[Hashable, float](float, enumerate(self._spare_mbps))
        capacity |= {("server", *at): free for at, free in np.ndenumerate(self._free)}
        capacity |= {("type", vnf): free for vnf, free in enumerate(self._free_slots)}
        capacity |= {("cell", *at): free for at, free in np.ndenumerate(self._cell_free)}
        capacity |= {("card", server): free for server, free in enumerate(self._card_free)}
        items: list[Sizes] = []
        starts: dict[str, dict[Hashable, float]] = {}
        for request, route in routes.items():
            segments = (
                self._follow(request, route) if route and self._suits(request, route.instances) else None
            )
            if route is None or segments is None:
                items.append({"no capacity": 1.0})
                continue
            sizes = defaultdict[Hashable, float](float, self._loads(request, segments).items())
            for step, name in enumerate(route.instances, demand.first_step[request]):
                for dimension, need in enumerate(demand.need[step]):
                    sizes["instance", name, dimension] += need
                    capacity["instance", name, dimension] = self._residual[name][dimension]
                vnf, server = self.instances[name]
                sizes["card", server] += demand.need[step, 0]
                if name not in self.running:
                    start = starts.setdefault(name, {("type", vnf): 1.0})
                    start |= {("server", server, at): size for at, size in enumerate(supply.takes[vnf])}
                    for cell in self._possible_cells(name)[:1]:
                        start |= {
                            ("cell", cell, at): size for at, size in enumerate(self._arrays.cells.takes[vnf])
                        }
                    sizes["runs", name, request], start["runs", name, request] = 1.0, -1.0
            items.append(sizes)
        return [*items, *starts.values()], capacity

    def _if_disjoint(self, request: Request, route: _Embedding, backup: Backup) -> _Embedding | None:
        """Returns the backup, unless a failure that the request is protected against would now hit the route too."""
        of_route, of_backup = self._parts(route), self._parts(backup)
        if of_route is None or of_backup is None or common_failures(request, of_route, of_backup):
            return None
        return _Embedding(backup.instances, backup.segments)

    def _parts(self, route: _Embedding | Backup) -> PartsUsed | None:
        """Returns the links, nodes and servers that a route uses, or None if one of them no longer exists."""
        try:
            links = [
                self._topology.links[self._links[name]] for segment in route.segments for name in segment
            ]
            servers = [self._topology.servers[self.instances[name][1]] for name in route.instances]
        except KeyError:
            return None
        return PartsUsed(links, [end for link in links for end in (link.source, link.target)], servers)

    def _take(self, request: int, route: _Embedding) -> list[int] | None:
        """Keeps a route and returns it in the stored form, or returns None if it does not work beside the others."""
        segments = self._follow(request, route) if self._suits(request, route.instances) else None
        if segments is None:
            return None
        loads = self._loads(request, segments)
        overloads = any(mbps > self._spare_mbps[channel] for channel, mbps in loads.items())
        if overloads or not self._host(request, route.instances):
            return None
        for channel, mbps in loads.items():
            self._spare_mbps[channel] -= mbps
        instances = [self.running[name] for name in route.instances]
        return instances + [number for arcs in segments for number in (len(arcs), *arcs)]

    def _loads(self, request: int, segments: list[list[int]]) -> dict[int, float]:
        """Returns the Mbps that a route puts on each channel."""
        loads = defaultdict[int, float](float)
        demand = self._arrays.demand
        for segment, arcs in enumerate(segments, demand.first_segment[request]):
            mbps = demand.mbps[segment]
            back = mbps if request >= self._arrays.chains else demand.return_mbps[request]
            for arc in arcs:
                loads[self._channel[arc]] += mbps
                if back:
                    loads[self._channel[arc ^ 1]] += back
        return loads

    def _suits(self, request: int, names: list[str]) -> bool:
        """Returns whether the instances still have the right types, and are on servers that the constraints allow."""
        demand = self._arrays.demand
        constraints = self._arrays.constraints
        steps = range(*demand.first_step[request : request + 2])
        if len(names) != len(steps) or any(name not in self.instances for name in names):
            return False
        servers = [self.instances[name][1] for name in names]
        for step, (vnf, server) in zip(steps, map(self.instances.__getitem__, names), strict=True):
            permitted = (
                self._arrays.supply.allows[vnf, server]
                and constraints.permits[constraints.step_class[step], server]
            )
            if vnf != demand.step_type[step] or not permitted:
                return False
        situation = self._arrays.terms.situation
        if not (self._keeps_groups(request, names) or situation.is_tolerated(situation.to_place[request])):
            return False
        together = constraints.together[request]
        apart = constraints.apart[request]
        is_service = request >= self._arrays.chains
        owner = demand.owner[request]
        return not (
            ((demand.distinct_instances or is_service) and len(set(names)) < len(names))
            or (
                (is_service or not constraints.share_instances)
                and any(self._owners.get(name, owner) != owner for name in names)
            )
            or (together != NONE and len(set(constraints.domain[together, servers])) > 1)
            or (apart != NONE and len(set(constraints.domain[apart, servers])) < len(servers))
        )

    def _memberships(self, request: int, names: list[str]) -> Iterator[tuple[int, int]]:
        """Yields each placement group of each of a request's steps, with the domain that the step is in."""
        groups = self._arrays.groups
        for step, name in enumerate(
            names if len(groups.members) else (), self._arrays.demand.first_step[request]
        ):
            for group in groups.of_steps[
                groups.first_of_step[step] : groups.first_of_step[step + 1]
            ].tolist():
                yield group, int(groups.domain[groups.row[group], self.instances[name][1]])

    def _keeps_groups(self, request: int, names: list[str]) -> bool:
        taken: dict[int, set[int]] = {}
        for group, domain in self._memberships(request, names):
            others = taken.get(group, self._domains[group])
            if not others <= {domain} if self._arrays.groups.together[group] else domain in others:
                return False
            taken[group] = others | {domain}
        return True

    def _possible_cells(self, name: str) -> list[int]:
        """Returns the NUMA cells that an instance may be in, its own first. Only a restarted one may take another."""
        cells, (vnf, server) = self._arrays.cells, self.instances[name]
        of_server = range(*cells.first[server : server + 2]) if cells.binds[vnf] else range(0)
        index = self._old_cells[name]
        own = [] if index is None else list(of_server[index : index + 1])
        return own if own and name not in self._may_change_cell else [*own, *of_server]

    def _take_hardware(self, request: int, names: list[str], new: list[str]) -> bool:
        """Takes the cells of a request's new instances, and the cards for its traffic, if they all have room."""
        arrays, cells = self._arrays, self._arrays.cells
        mbps = defaultdict[int, float](float)
        for step, name in enumerate(names, arrays.demand.first_step[request]):
            mbps[self.instances[name][1]] += arrays.demand.need[step, 0]
        if any(amount > self._card_free[server] for server, amount in mbps.items()):
            return False
        free: dict[int, Floats] = {}
        chosen = {}
        for name in new:
            if possible := self._possible_cells(name):
                vnf, server = self.instances[name]
                left = ((cell, free.get(cell, self._cell_free[cell]) - cells.takes[vnf]) for cell in possible)
                if (found := next((each for each in left if (each[1] >= 0).all()), None)) is None:
                    return False
                free[found[0]], chosen[name] = found[1], found[0] - int(cells.first[server])
        self._cells |= chosen
        for cell, amounts in free.items():
            self._cell_free[cell] = amounts
        for server, amount in mbps.items():
            self._card_free[server] -= amount
        return True

    def _follow(self, request: int, route: _Embedding) -> list[list[int]] | None:
        """Returns the arcs of each segment, or None unless they join up and meet the request's bounds and the rules."""
        arrays = self._arrays
        numbers = range(*arrays.demand.first_segment[request : request + 2])
        igp = arrays.terms.situation.igp
        if len(route.segments) != len(numbers) or (igp and not all(map(igp.takes, route.segments))):
            return None
        first_step = arrays.demand.first_step[request]
        sites = [arrays.supply.node[self.instances[name][1]] for name in route.instances]
        segments = []
        for segment, links in zip(numbers, route.segments, strict=True):
            ends = zip(arrays.services.end_step[segment], arrays.services.end_node[segment], strict=True)
            start, goal = (node if step == NONE else sites[step - first_step] for step, node in ends)
            is_last = request < arrays.chains and segment == numbers[-1]
            targets = (
                arrays.demand.targets[slice(*arrays.demand.first_target[request : request + 2])]
                if is_last
                else [goal]
            )
            arcs = self._arcs_between(start, targets, links)
            if arcs is None or (
                request >= arrays.chains and self._exceeds(arcs, arrays.services.most[segment])
            ):
                return None
            segments.append(arcs)
        whole = [arc for arcs in segments for arc in arcs]
        if len(whole) > len(numbers) * arrays.segment_hops:  # more than the kernels have space for
            return None
        if request >= arrays.chains:
            return segments if arrays.demand.hard_budget[request] >= 0 else None
        return segments if self._suits_chain(request, whole) else None

    def _arcs_between(self, node: int, goals: Container[int], links: list[str]) -> list[int] | None:
        arcs = []
        for link in map(self._links.get, links):
            if link is None or node not in self._head[2 * link : 2 * link + 2]:
                return None
            arcs.append(2 * link + int(self._head[2 * link] == node))
            node = self._head[arcs[-1]]
        return arcs if node in goals else None

    def _exceeds(self, arcs: list[int], most: Floats) -> bool:
        return bool((self._arrays.measures.of_arc[arcs].sum(axis=0) > most).any())

    def _suits_chain(self, request: int, arcs: list[int]) -> bool:
        arrays = self._arrays
        nodes = [arrays.demand.source[request], *(self._head[arc] for arc in arcs)]
        region = arrays.constraints.region[request]
        between = list(set(nodes) - {nodes[0], nodes[-1]})
        return not (
            (region != NONE and not arrays.constraints.in_region[region, between].all())
            or sum(arrays.network.delay[arc] for arc in arcs) > arrays.demand.hard_budget[request]
            or (arrays.measures.is_strict[request] and self._exceeds(arcs, arrays.measures.of_chain[request]))
            or (arrays.demand.simple_paths and len(set(nodes)) < len(nodes))
        )

    def _host(self, request: int, names: list[str]) -> bool:
        """Puts a request's steps on their instances, and starts the new ones. Returns False if they do not all fit."""
        residual = {name: self._residual[name] for name in names}
        for step, name in enumerate(names, self._arrays.demand.first_step[request]):
            residual[name] = residual[name] - self._arrays.demand.need[step]
        new = [name for name in residual if name not in self.running]
        free, free_slots = (
            (self._free.copy(), self._free_slots.copy()) if new else (self._free, self._free_slots)
        )
        for vnf, server in map(self.instances.__getitem__, new):
            free[server] -= self._arrays.supply.takes[vnf]
            free_slots[vnf] -= 1
        if any(left.min() < 0 for left in residual.values()) or (
            new and min(free.min(initial=0), free_slots.min()) < 0
        ):
            return False
        if self._has_hardware and not self._take_hardware(request, names, new):
            return False
        for group, domain in self._memberships(request, names):
            self._domains[group].add(domain)
        self._residual |= residual
        if request >= self._arrays.chains:
            self._residual |= {name: np.full_like(left, -1.0) for name, left in residual.items()}
        self._free = free
        self._free_slots = free_slots
        self._owners |= dict.fromkeys(new, self._arrays.demand.owner[request])
        self.running |= {name: number for number, name in enumerate(new, len(self.running))}
        return True
