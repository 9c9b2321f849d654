"""The objectives' prices as arrays, and what can be told of a term from them."""

from collections.abc import Callable, Sequence

import numpy as np

from solvers.chains.arrays.amounts import floats, numbers, table
from solvers.chains.arrays.terms import Terms
from solvers.chains.kernels.data.events import EventPrices, Events
from solvers.chains.kernels.data.problem import Demand, Network
from solvers.chains.model.situation import Situation
from solvers.chains.objectives.definition import Sum
from solvers.compiled import Floats


def event_arrays(
    situation: Situation, terms: Terms, network: Network, demand: Demand, resources: Sequence[str]
) -> Events:
    problem = situation.problem
    nodes = problem.topology.nodes
    links = problem.topology.links
    servers = problem.topology.servers
    requests = problem.requests
    arcs = [(link, leaving) for link in links for leaving in (link.source, link.target)]
    is_off = floats(not situation.is_on(server) for server in servers)

    def each(objective: Sum, event: Callable[..., float], items: Sequence[object]) -> Floats:
        if not _prices(objective, event):
            return np.zeros(len(items))
        return floats(map(getattr(objective, event.__name__), items))

    def link_crossed(objective: Sum) -> Floats:
        visits = each(objective, Sum.node_visited, nodes)
        return each(objective, Sum.link_crossed, links).repeat(2) + visits[network.head]

    def channel_loaded(objective: Sum) -> Floats:
        if not _prices(objective, Sum.channel_loaded):
            return np.zeros(len(arcs))
        return floats(objective.channel_loaded(link, leaving) for link, leaving in arcs)

    def server_used(objective: Sum) -> Floats:
        switching_on = each(objective, Sum.server_switched_on, servers)
        return each(objective, Sum.server_used, servers) + is_off * switching_on

    def resource_taken(objective: Sum) -> Floats:
        if not _prices(objective, Sum.resources_taken):
            return np.zeros(len(servers) * len(resources))
        return table([objective.resources_taken(server) for server in servers], resources).ravel()

    def request_served(objective: Sum) -> Floats:
        visits = each(objective, Sum.node_visited, nodes)
        return each(objective, Sum.request_served, requests) + visits[demand.source]

    mbps_carried = _tabled(terms, lambda objective: each(objective, Sum.mbps_carried, links).repeat(2))
    resources_taken = _tabled(terms, resource_taken)
    constants = _tabled(terms, lambda objective: floats([objective.constant()]))
    return Events(
        link_crossed=_tabled(terms, link_crossed),
        mbps_carried=mbps_carried,
        mbps_ms_between_vnfs=_tabled(terms, lambda objective: floats([objective.mbps_ms_between_vnfs()])),
        channel_loaded=_tabled(terms, channel_loaded),
        server_used=_tabled(terms, server_used),
        instance_started=_tabled(
            terms, lambda objective: each(objective, Sum.instance_started, problem.vnfs)
        ),
        resource_taken=resources_taken,
        request_served=_tabled(terms, request_served),
        request_late=_tabled(terms, lambda objective: each(objective, Sum.request_late, requests)),
        request_rejected=_tabled(terms, lambda objective: each(objective, Sum.request_rejected, requests)),
        step_moved=_tabled(terms, lambda objective: floats([objective.step_moved()])),
        constant=floats(prices_of(constants, term)[0] for term in range(len(terms))),
        refunded=numbers(sorted(refunded_terms(mbps_carried) | refunded_terms(resources_taken))),
    )


def prices_of(event: EventPrices, term: int) -> Floats:
    """What an event adds to one term, by item."""
    return np.asarray(event.price[:, event.terms == term].sum(axis=1))


def refunded_terms(event: EventPrices) -> set[int]:
    return set(event.terms[(event.price < 0).any(axis=0)].tolist())


def charged_terms(*events: EventPrices) -> list[int]:
    """The terms that any of these events raises."""
    return sorted({term for event in events for term in event.terms[(event.price > 0).any(axis=0)].tolist()})


def _prices(objective: Sum, event: Callable[..., object]) -> bool:
    """Whether an objective overrides an event. Asking all of them about every item would slow a large start."""
    return getattr(type(objective), event.__name__) is not event


def _tabled(terms: Terms, prices: Callable[[Sum], Floats]) -> EventPrices:
    columns: dict[int, Floats] = {}
    items = 0
    for term, definition in enumerate(terms.definitions):
        if parts := [factor * prices(part) for part, factor in definition.sums()]:
            column = np.sum(parts, axis=0)
            items = len(column)
            if column.any():
                columns[term] = -column if terms.is_negated(term) else column
    price = np.column_stack(list(columns.values())) if columns else np.zeros((items, 0))
    return EventPrices(terms=numbers(columns), price=price)
