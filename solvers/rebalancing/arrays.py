"""Builds the kernels' arrays of a topology and of what runs on it. The arrays of the objectives are in `costs`."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from itertools import chain, islice, pairwise
from typing import Any, get_args

import numpy as np

from solvers.chains.arrays.amounts import floats, limits, numbers, offsets, table
from solvers.chains.constraints.entries import ENTRIES
from solvers.chains.constraints.families import PathBudget
from solvers.chains.constraints.lowering import admitted
from solvers.chains.model.problem import Link, Protection, Request, Server
from solvers.chains.model.running import Reserved, Unavailable
from solvers.chains.model.situation import PODS, Situation
from solvers.chains.objectives.entries import MaxLatency
from solvers.chains.replanning.violations import limits_on
from solvers.chains.tracing.usage import TracedRoute
from solvers.compiled import BoolTable, FloatTable, SmallInts
from solvers.rebalancing.inventory import Flow, Inventory, RunningInstance
from solvers.rebalancing.kernels import data
from solvers.rebalancing.kernels.data import MEASURES, NONE, UNLIMITED
from solvers.search.tolerance import SLACK

CARDS = "\0mbps"  # the traffic into a server, under a name that no resource can have
_HOPS_IN_ALL = 3_000_000  # the room for all segments' paths, unless that leaves too little for each
_LEAST_HOPS = 48


class Arrays:
    """The arrays that the search never changes, and the layout that runs."""

    def __init__(self, inventory: Inventory, drain: Unavailable, closed: Unavailable) -> None:
        self.inventory = inventory
        self.topology = topology = inventory.whole.problem.topology
        self._nodes = {node.id: number for number, node in enumerate(topology.nodes)}
        self._servers = {server.id: number for number, server in enumerate(topology.servers)}
        self._links = {link.id: number for number, link in enumerate(topology.links)}
        self._risks = Rows()
        needs = list(map(self.needs_of, inventory.instances))
        priced = (each.replan.idle_prices.resources for each in inventory.deployments if each.replan.limits)
        self.resources = sorted({CARDS}.union(*needs, *priced))
        self.priced_types = sorted(
            {each.use.vnf.id for each in inventory.instances}
            & set().union(*(s.vnf_prices for s in topology.servers))
        )
        outages = Rows()
        self.outage = numbers(
            outages.row(each.model_dump_json(), partial(self.down, each, drain, closed))
            for each in (surveyed.deployment.problem.unavailable for surveyed in inventory.deployments)
        )
        self.drained = self.down(drain)
        self._budgets = self._budgets_in_use()
        self.network = self._network(outages.values)
        self.servers = self._server_arrays(outages.values, table(needs, self.resources))
        self.instances = self._instance_arrays(table(needs, self.resources))
        self.groups = self._group_arrays()
        self.flows = self._flow_arrays()
        self.start = self._layout()
        self.background = self._background(inventory.pending)
        self.failures = len(self._links) + len(self._nodes) + len(self._servers) + len(self._risks.values)

    def down(self, *outages: Unavailable) -> Situation:
        lists = {
            name: [part for each in outages for part in getattr(each, name)]
            for name in Unavailable.model_fields
        }
        return Situation(
            self.inventory.whole.problem.model_copy(update={"unavailable": Unavailable(**lists)})
        )

    def needs_of(self, instance: RunningInstance) -> dict[str, float]:
        situation = self.inventory.constraints[instance.deployment].situation
        return {**situation.needs(instance.use.vnf.resources), CARDS: instance.use.mbps}

    def new_loads(self) -> data.Loads:
        return data.Loads(
            used=np.zeros_like(self.servers.offers),
            mbps=np.zeros(len(self.network.head)),
            hosted=np.zeros(len(self._servers), np.int32),
            site_servers=np.zeros(len(self._nodes), np.int32),
            crossings=np.zeros(len(self._links), np.int32),
        )

    def _budgets_in_use(self) -> list[PathBudget]:
        """Returns the budget of each of the kernels' measures. That of delay comes first."""
        budgets = [each(self.inventory.whole) for each in ENTRIES if issubclass(each, PathBudget)]
        in_use = {type(each) for constraints in self.inventory.constraints for each in constraints.budgets}
        return [budgets[0], *(each for each in budgets if type(each) in in_use)]

    def _risk_lists(self, parts: Sequence[Link | Server]) -> data.Lists:
        return as_lists([[self._risks.row(name, str) for name in each.risk_groups] for each in parts])

    def _network(self, outages: list[Situation]) -> data.Network:
        links = self.topology.links
        head = numbers(self._nodes[end] for link in links for end in (link.target, link.source))
        arcs = np.arange(len(head), dtype=np.int32)
        measures = np.zeros((len(arcs), MEASURES))
        for column, budget in enumerate(self._budgets):
            measures[:, column] = floats(map(budget.of_link, links)).repeat(2)
        return data.Network(
            arcs_out=_grouped(head[arcs ^ 1], len(self._nodes)),
            head=head,
            channel=np.where(np.repeat([link.duplex == "shared" for link in links], 2), arcs & ~1, arcs),
            measures=measures,
            capacity=limits(link.capacity_mbps for link in links).repeat(2),
            inverse_capacity=floats(1 / (link.capacity_mbps or np.inf) for link in links).repeat(2),
            risks=self._risk_lists(links),
            is_drained=np.array([link.id in self.drained.down_links for link in links], bool),
            is_closed=_masks(
                [[link.id in each.down_links for link in links] for each in outages], len(links)
            ),
        )

    def _server_arrays(self, outages: list[Situation], needs: FloatTable) -> data.Servers:
        servers = self.topology.servers
        node = numbers(self._nodes[server.node] for server in servers)
        sizes = [{PODS: np.inf, **each.resources, CARDS: each.capacity_mbps or np.inf} for each in servers]
        for server in servers:
            named = dict.fromkeys(set().union(*server.numa), 0.0)
            sizes += [dict.fromkeys(self.resources, np.inf) | named | cell for cell in server.numa]
        offers = np.minimum(SLACK * table(sizes, self.resources), UNLIMITED)
        finite = np.where(offers[: len(servers)] < UNLIMITED, offers[: len(servers)], 0.0)
        # A server's fill is the mean share that is taken of its resources, in which the scarcest weigh most.
        home = numbers(self._servers[each.use.server.id] for each in self.inventory.instances)
        scarcity = ((needs * (finite[home] > 0)).sum(axis=0) / finite.sum(axis=0).clip(1e-300)).clip(
            max=1
        ) ** 2
        return data.Servers(
            node=node,
            at_node=_grouped(node, len(self._nodes)),
            first_cell=len(servers) + offsets(len(server.numa) for server in servers),
            offers=offers,
            fill_per_unit=scarcity / (scarcity.sum() or 1.0) / np.where(finite > 0, finite, np.inf),
            risks=self._risk_lists(servers),
            is_drained=np.array([server.id in self.drained.down_servers for server in servers], bool),
            is_closed=_masks(
                [[s.id in each.down_servers for s in servers] for each in outages], len(servers)
            ),
            natives=_grouped(home, len(servers)),
        )

    def _instance_arrays(self, needs: FloatTable) -> data.Instances:
        listed, masks, rules = self.inventory.instances, Rows(), Rows()
        servers, priced = self.topology.servers, {name: n for n, name in enumerate(self.priced_types)}

        def mask_row(instance: RunningInstance) -> int:
            constraints, vnf = self.inventory.constraints[instance.deployment], instance.use.vnf
            tests: dict[Hashable, Callable[[Server], bool]] = {
                (type(rule), each): partial(rule.admits, each)
                for own in instance.requirements
                for rule, each in own
            }
            if constraints.host_rules:
                tests["type", vnf.id] = partial(constraints.may_host, vnf=vnf)
            if vnf.resources.get(PODS):
                tests[PODS] = lambda server: PODS in server.resources
            rows = [rules.row(key, partial(list, map(test, servers))) for key, test in tests.items()]
            return masks.row(
                frozenset(rows), lambda: _masks([rules.values[n] for n in rows], len(servers)).all(axis=0)
            )

        mask = numbers(map(mask_row, listed))
        return data.Instances(
            deployment=numbers(each.deployment for each in listed),
            needs=needs,
            size=needs @ self.servers.fill_per_unit.mean(axis=0) if servers else np.zeros(0),
            needs_cell=np.array([each.use.vnf.single_numa for each in listed], bool),
            mask=mask,
            permits=_masks(masks.values, len(servers)),
            priced_type=numbers(priced.get(each.use.vnf.id, NONE) for each in listed),
            steps=numbers(max(each.steps, 1) for each in listed),
            is_fixed=np.array([bool(each.fixed_because) for each in listed], bool),
            flows=as_lists([each.flows for each in listed]),
            groups=as_lists([each.groups for each in listed]),
        )

    def _group_arrays(self) -> data.Groups:
        groups, servers, rows = self.inventory.groups, self.topology.servers, Rows()

        def numbered(domain_of: Callable[[Server], Hashable | None]) -> list[int]:
            seen: dict[Hashable, int] = {None: NONE}
            return [seen.setdefault(domain_of(server), len(seen)) for server in servers]

        row = numbers(rows.row(each.partition, partial(numbered, each.domain)) for each in groups)
        return data.Groups(
            members=as_lists(
                [[*e.members, *(-1 - self._servers[s] for s in e.pending_servers)] for e in groups]
            ),
            together=np.array([each.together for each in groups], bool),
            row=row,
            domain=np.array(rows.values, np.int32).reshape(len(rows.values), len(servers)),
        )

    def _flow_arrays(self) -> data.Flows:
        flows, nodes, regions = self.inventory.flows, self.topology.nodes, Rows()
        chains = [each.owner if isinstance(each.owner, Request) else None for each in flows]
        rates = list(map(_rates, flows))
        back = floats(c.return_mbps if c else own[0] for c, own in zip(chains, rates, strict=True))
        mbps = floats(chain.from_iterable(rates))
        processing = floats(
            sum(each.vnf.delay_ms for each in flow.traced.instances)
            if isinstance(flow.traced, TracedRoute)
            else 0.0
            for flow in flows
        )
        is_backup = np.array(
            [isinstance(each.traced, TracedRoute) and each.traced.is_backup for each in flows], bool
        )
        most = np.full((len(flows), MEASURES), UNLIMITED)
        asked = [
            each.traced.request if isinstance(each.traced, TracedRoute) else each.traced.asked
            for each in flows
        ]
        for column, budget in enumerate(self._budgets):
            most[:, column] = limits(map(budget.bound, asked))
        slowest = limits(
            min((each.most for each in limits_on(surveyed.replan, [MaxLatency])), default=None)
            for surveyed in self.inventory.deployments
        )
        deployment = numbers(each.deployment for each in flows)
        most[:, 0] = np.minimum(most[:, 0], np.where(is_backup, UNLIMITED, slowest[deployment])) - processing

        def region_row(flow: Flow) -> int:
            region = self.inventory.constraints[flow.deployment].region(flow.owner)
            key = tuple((type(rule), each) for rule, each in region)
            return regions.row(key, lambda: [admitted(region, node) for node in nodes])

        region, counts = numbers(map(region_row, flows)), numbers(map(len, rates))
        rules = [each.replan.rules for each in self.inventory.deployments]
        return data.Flows(
            deployment=deployment,
            first_segment=offsets(counts),
            source=numbers(
                self._nodes[each.traced.nodes[0]] if each.ends[0] is None else NONE for each in flows
            ),
            targets=as_lists([[self._nodes[node] for node in _targets(each)] for each in flows]),
            back_mbps=back,
            is_backup=is_backup,
            partner=numbers(NONE if each.partner is None else each.partner for each in flows),
            level=numbers(
                get_args(Protection).index(c.protection) if c and c.protection else 0 for c in chains
            ),
            region=region,
            in_region=_masks(regions.values, len(nodes)),
            is_simple=np.array(
                [bool(c) and rules[d].simple_paths for c, d in zip(chains, deployment, strict=True)], bool
            ),
            is_fixed=np.array([bool(each.fixed_because) for each in flows], bool),
            most=most,
            late_after=limits(c.max_delay_ms if c else None for c in chains) - processing,
            processing_ms=processing,
            ends=numbers(
                NONE if end is None else end for f in flows for pair in pairwise(f.ends) for end in pair
            ).reshape(-1, 2),
            mbps=mbps,
            inner_mbps=floats(chain.from_iterable(map(_inner_rates, flows))),
            typical_mbps=float((mbps + back.repeat(counts)).mean()) if flows else 0.0,
        )

    def _layout(self) -> data.Layout:
        paths = []
        for traced in (flow.traced for flow in self.inventory.flows):
            crossings = zip(traced.links, traced.nodes, strict=False)
            arcs = (2 * self._links[link.id] + (origin != link.source) for link, origin in crossings)
            segments = (
                [each.links for each in traced.segments]
                if isinstance(traced, TracedRoute)
                else [traced.links]
            )
            paths += [list(islice(arcs, len(links))) for links in segments]
        hops = numbers(map(len, paths))
        room = min(len(self._nodes) - 1, max(_LEAST_HOPS, _HOPS_IN_ALL // max(len(paths), 1)))
        padded = np.zeros((len(paths), max(room, hops.max(initial=0))), np.int32)
        padded[np.arange(padded.shape[1]) < hops[:, None]] = list(chain.from_iterable(paths))
        uses = [each.use for each in self.inventory.instances]
        server = numbers(self._servers[each.server.id] for each in uses)
        index = numbers(NONE if each.cell is None else each.cell for each in uses)
        cell = np.where(index == NONE, NONE, self.servers.first_cell[server] + index)
        return data.Layout(server=server, cell=cell, arcs=padded, hops=hops)

    def _background(self, held: Reserved) -> data.Loads:
        loads = self.new_loads()
        for name, amounts in held.servers.items():
            server = self._servers[name]
            loads.used[server] = table([amounts | {CARDS: held.server_mbps.get(name, 0.0)}], self.resources)[
                0
            ]
            cells, first = held.numa.get(name, []), self.servers.first_cell[server]
            loads.used[first : first + len(cells)] = table(cells, self.resources)
            loads.hosted[server] = 1
            loads.site_servers[self.servers.node[server]] += 1
        for each in held.channels:
            link = self._links[each.link]
            loads.mbps[2 * link + (each.source == self.topology.links[link].target)] += each.mbps
            loads.crossings[link] += 1
        return loads


class Rows:
    """Numbers the distinct rows of a table. The value of a row is computed when its key is first seen."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self.values: list[Any] = []

    def row(self, key: Hashable, compute: Callable[[], Any]) -> int:
        if key not in self._numbers:
            self._numbers[key] = len(self.values)
            self.values.append(compute())
        return self._numbers[key]


def as_lists(lists: Sequence[Sequence[int]]) -> data.Lists:
    return data.Lists(first=offsets(map(len, lists)), items=numbers(chain.from_iterable(lists)))


def _grouped(owner: SmallInts, owners: int) -> data.Lists:
    """Returns the items of each owner, given the owner of each item."""
    return data.Lists(
        first=offsets(np.bincount(owner, minlength=owners)),
        items=np.argsort(owner, kind="stable").astype(np.int32),
    )


def _masks(rows: Sequence[Iterable[bool]], width: int) -> BoolTable:
    return np.array(rows, bool).reshape(len(rows), width)


def _rates(flow: Flow) -> list[float]:
    traced = flow.traced
    return (
        [each.mbps for each in traced.segments]
        if isinstance(traced, TracedRoute)
        else [traced.asked.bandwidth_mbps]
    )


def _inner_rates(flow: Flow) -> list[float]:
    traced, rates = flow.traced, _rates(flow)
    if not isinstance(traced, TracedRoute):
        return rates
    inner = range(0) if traced.is_backup else range(1, len(rates) - 1)
    return [(mbps + traced.request.return_mbps) * (at in inner) for at, mbps in enumerate(rates)]


def _targets(flow: Flow) -> list[str]:
    if isinstance(flow.owner, Request):
        return flow.owner.possible_targets
    return flow.traced.nodes[-1:] if flow.ends[-1] is None else []
