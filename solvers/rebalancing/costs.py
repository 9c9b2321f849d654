"""Builds the arrays of a rebalancing's goal and of the deployments' own limits, from the objectives' coefficients."""

from collections.abc import Callable
from typing import Any

import numpy as np

from solvers.chains.arrays.amounts import floats, numbers, offsets, table
from solvers.chains.objectives import definitions_of
from solvers.chains.objectives.definition import Definition, Sum
from solvers.chains.objectives.entries import (
    Fragmentation,
    MaxLatency,
    MaxLinkLoad,
    MaxLinkUtilization,
    Migrations,
)
from solvers.chains.tracing.usage import TracedRoute
from solvers.compiled import Floats
from solvers.rebalancing.arrays import Arrays
from solvers.rebalancing.goal import Factors, depends_on_moves
from solvers.rebalancing.kernels import data

_PEAKS = (MaxLinkLoad, MaxLinkUtilization, MaxLatency)  # in the order of the kernels' maxima


class Costs:
    """The goal and the limits as arrays. A limit on `max_latency` is left out, as it is a bound on each flow."""

    def __init__(self, arrays: Arrays, goal: Factors) -> None:
        self._arrays = arrays
        deployments = arrays.inventory.deployments
        self.limited = [
            (number, name, parts)
            for number, each in enumerate(deployments)
            for name, definition in (definitions_of(each.replan).items() if each.replan.limits else ())
            if name in each.replan.limits and (parts := definition.parts()).keys() != {MaxLatency}
        ]
        """The deployment, the name and the basic objectives of each limit."""
        self._sums = _sums_among([*goal, *(part for _, _, parts in self.limited for part in parts)])
        self._rows = np.vstack([self._factors(goal), np.eye(len(self._sums))])[
            : 1 + len(self._sums) * bool(self.limited)
        ]
        self.coefficients = self._coefficients(goal)
        self.limits = self._limits()
        self.deployments = self._deployments()

    def _factors(self, parts: Factors) -> Floats:
        return floats(parts.get(each, 0.0) for each in self._sums)

    def _tabled(self, coefficients: Callable[[Sum], Any], *shape: int) -> Any:
        """Returns an event's coefficients with a row for the goal, and one for each basic sum if there are limits."""
        whole = self._arrays.inventory.whole
        by_sum = np.array([coefficients(each(whole)) for each in self._sums], float)
        return np.tensordot(self._rows, by_sum.reshape(len(self._sums), *shape), 1)

    def _coefficients(self, goal: Factors) -> data.Coefficients:
        arrays = self._arrays
        nodes, servers, links = arrays.topology.nodes, arrays.topology.servers, arrays.topology.links
        routes = [
            each.traced if isinstance(each.traced, TracedRoute) else None for each in arrays.inventory.flows
        ]

        def each_of(event: Callable[..., float], parts: list[Any]) -> Any:
            return self._tabled(
                lambda objective: list(map(getattr(objective, event.__name__), parts)), len(parts)
            )

        def by_server(event: Callable[..., Any], names: list[str]) -> Any:
            return self._tabled(
                lambda objective: table(list(map(getattr(objective, event.__name__), servers)), names),
                len(servers),
                len(names),
            )

        visits = each_of(Sum.node_visited, nodes)
        return data.Coefficients(
            of_arc=each_of(Sum.link_crossed, links).repeat(2, axis=1) + visits[:, arrays.network.head],
            of_backup_arc=each_of(Sum.backup_crossed, links).repeat(2, axis=1),
            of_mbps=each_of(Sum.mbps_carried, links).repeat(2, axis=1),
            of_inner=self._tabled(lambda objective: objective.mbps_ms_between_vnfs()),
            of_visit=visits,
            of_lease=each_of(Sum.link_leased, links),
            of_site=each_of(Sum.site_opened, nodes),
            of_server=each_of(Sum.server_switched_on, servers),
            of_resource=by_server(Sum.resources_taken, arrays.resources),
            of_type=by_server(Sum.instances_hosted, arrays.priced_types).transpose(0, 2, 1),
            of_lateness=self._tabled(
                lambda sum_: [sum_.request_late(r.request) if r else 0 for r in routes], len(routes)
            ),
            of_peaks=floats(goal.get(peak, 0.0) for peak in _PEAKS),
            of_migration=_of_migration(goal),
        )

    def _limits(self) -> data.Limits:
        count, deployments = len(self.limited), self._arrays.inventory.deployments
        factors = [parts for _, _, parts in self.limited]
        idle = floats(parts.get(Fragmentation, 0.0) for parts in factors)
        prices = [deployments[number].replan.idle_prices for number, _, _ in self.limited]
        return data.Limits(
            of_sums=floats(n for parts in factors for n in (0.0, *self._factors(parts))).reshape(
                count, len(self._rows)
            ),
            of_peaks=floats(parts.get(peak, 0.0) for parts in factors for peak in _PEAKS).reshape(
                count, len(_PEAKS)
            ),
            of_migration=floats(map(_of_migration, factors)),
            of_idle=idle[:, None] * table([each.resources for each in prices], self._arrays.resources),
            of_idle_mbps=idle * floats(each.bandwidth for each in prices),
            most=np.zeros(count),
            at_start=np.zeros(count),
            ceiling=np.zeros(count),
        )

    def _deployments(self) -> data.Deployments:
        inventory, coefficients, limits = self._arrays.inventory, self.coefficients, self.limits
        rules = [each.replan.rules for each in inventory.deployments]
        of_servers = floats(each.max_server_utilization for each in rules)
        of_links = floats(each.max_link_utilization for each in rules)
        shares = np.unique([*of_servers, *of_links, 1.0])
        owner = numbers(number for number, _, _ in self.limited)
        is_fixed_charge = np.hstack(
            [coefficients.of_server, coefficients.of_site, coefficients.of_lease]
        ).any(axis=1)
        depends_on_others = np.column_stack(
            [
                limits.of_sums[:, is_fixed_charge],
                limits.of_peaks[:, data.MAX_UTILIZATION],
                limits.of_idle,
                limits.of_idle_mbps,
            ]
        ).any(axis=1)
        return data.Deployments(
            first_instance=numbers(inventory.first_instance),
            first_flow=numbers(inventory.first_flow),
            first_limit=offsets(np.bincount(owner, minlength=len(rules))),
            outage=self._arrays.outage,
            server_share=numbers(np.searchsorted(shares, of_servers)),
            link_share=numbers(np.searchsorted(shares, of_links)),
            shares=shares,
            dependent=np.unique(owner[depends_on_others]),
        )


def _sums_among(parts: list[type[Definition]]) -> list[type[Sum]]:
    """Returns the sums that moves can change through their coefficients. The kernels have own code for the others."""
    sums = (each for each in dict.fromkeys(parts) if issubclass(each, Sum) and depends_on_moves(each))
    return [each for each in sums if not issubclass(each, Fragmentation | Migrations)]


def _of_migration(parts: Factors) -> float:
    return sum(factor for part, factor in parts.items() if issubclass(part, Migrations))
