"""Builds the arrays of the objectives' coefficients, and of the limits on sums.

Each coefficient belongs to an event in a placement, such as a route crossing a link.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from solvers.chains.arrays.amounts import floats, limits, numbers, table
from solvers.chains.arrays.terms import Terms
from solvers.chains.kernels.data.events import EventCoefficients, Events
from solvers.chains.kernels.data.problem import UNLIMITED, Demand, Limits, Network, Supply
from solvers.chains.kernels.data.terms import FIRST_SUM
from solvers.chains.model.situation import Situation
from solvers.chains.objectives.definition import Sum
from solvers.compiled import Floats, FloatTable


def event_arrays(
    situation: Situation, terms: Terms, network: Network, demand: Demand, resources: Sequence[str]
) -> Events:
    problem = situation.problem
    nodes = problem.topology.nodes
    links = problem.topology.links
    servers = problem.topology.servers
    requests = problem.all_requests
    arcs = [(link, leaving) for link in links for leaving in (link.source, link.target)]
    is_off = floats(not situation.is_on(server) for server in servers)
    is_unused = floats(link.id not in situation.links_in_use for link in links)
    is_closed = floats(node.id not in situation.sites_in_use for node in nodes)

    def each(objective: Sum, event: Callable[..., float], items: Sequence[object]) -> Floats:
        if not _has_coefficients(objective, event):
            return np.zeros(len(items))
        return floats(map(getattr(objective, event.__name__), items))

    def link_crossed(objective: Sum) -> Floats:
        visits = each(objective, Sum.node_visited, nodes)
        return each(objective, Sum.link_crossed, links).repeat(2) + visits[network.head]

    def channel_loaded(objective: Sum) -> Floats:
        if not _has_coefficients(objective, Sum.channel_loaded):
            return np.zeros(len(arcs))
        return floats(objective.channel_loaded(link, leaving) for link, leaving in arcs)

    def server_used(objective: Sum) -> Floats:
        switching_on = each(objective, Sum.server_switched_on, servers)
        return each(objective, Sum.server_used, servers) + is_off * switching_on

    def resource_taken(objective: Sum) -> Floats:
        if not _has_coefficients(objective, Sum.resources_taken):
            return np.zeros(len(servers) * len(resources))
        return table([objective.resources_taken(server) for server in servers], resources).ravel()

    def with_backups(of_requests: Floats, of_backups: Floats | float = 0.0) -> Floats:
        return np.insert(of_requests, [len(problem.requests)] * len(situation.backups), of_backups)

    def request_served(objective: Sum) -> Floats:
        visits = each(objective, Sum.node_visited, nodes)
        starts_a_route = np.arange(len(demand.source)) < len(problem.requests)
        return (
            with_backups(each(objective, Sum.request_served, requests))
            + starts_a_route * visits[demand.source]
        )

    def request_late(objective: Sum) -> Floats:
        others = np.zeros(len(demand.source) - len(problem.requests))
        return np.append(each(objective, Sum.request_late, problem.requests), others)

    def request_rejected(objective: Sum) -> Floats:
        missing = each(objective, Sum.backup_missing, situation.backups)
        return with_backups(each(objective, Sum.request_rejected, requests), missing)

    mbps_carried = _tabled(terms, lambda objective: each(objective, Sum.mbps_carried, links).repeat(2))
    resources_taken = _tabled(terms, resource_taken)
    constants = _tabled(terms, lambda objective: floats([objective.constant()]))
    return Events(
        link_crossed=_tabled(terms, link_crossed),
        backup_crossed=_tabled(terms, lambda objective: each(objective, Sum.backup_crossed, links).repeat(2)),
        node_visited=_tabled(terms, lambda objective: each(objective, Sum.node_visited, nodes)),
        mbps_carried=mbps_carried,
        mbps_ms_between_vnfs=_tabled(terms, lambda objective: floats([objective.mbps_ms_between_vnfs()])),
        channel_loaded=_tabled(terms, channel_loaded),
        link_leased=_tabled(terms, lambda objective: is_unused * each(objective, Sum.link_leased, links)),
        site_opened=_tabled(terms, lambda objective: is_closed * each(objective, Sum.site_opened, nodes)),
        server_used=_tabled(terms, server_used),
        instance_started=_tabled(
            terms, lambda objective: each(objective, Sum.instance_started, problem.vnfs)
        ),
        instance_hosted=_hosting_coefficients(terms),
        resource_taken=resources_taken,
        request_served=_tabled(terms, request_served),
        request_late=_tabled(terms, request_late),
        request_rejected=_tabled(terms, request_rejected),
        step_moved=_tabled(terms, lambda objective: floats([objective.step_moved()])),
        step_reassigned=_tabled(terms, lambda objective: floats([objective.step_reassigned()])),
        maximum_risen=_maxima(terms),
        watches_delays=terms.watches_delays,
        constant=floats(coefficients_of(constants, term)[0] for term in range(len(terms))),
        refunded=numbers(sorted(refunded_terms(mbps_carried) | refunded_terms(resources_taken))),
    )


def coefficients_of(event: EventCoefficients, term: int) -> Floats:
    """Returns an event's coefficient in one objective term, for each item (such as a link) that has the event."""
    return np.asarray(event.coefficient[:, event.terms == term].sum(axis=1))


def instance_coefficients(events: Events, supply: Supply, term: int) -> FloatTable:
    """Returns what one instance adds to a term, by VNF type and server."""
    of_units = coefficients_of(events.resource_taken, term).reshape(supply.offers.shape)
    coefficients = coefficients_of(events.instance_started, term)[:, None] + supply.takes @ of_units.T
    if term in events.instance_hosted.terms:
        coefficients += coefficients_of(events.instance_hosted, term).reshape(coefficients.shape)
    return np.asarray(coefficients)


def refunded_terms(event: EventCoefficients) -> set[int]:
    """Returns the terms in which an event has a negative coefficient."""
    return set(event.terms[(event.coefficient < 0).any(axis=0)].tolist())


def charged_terms(*events: EventCoefficients) -> list[int]:
    """Returns the terms in which any of these events has a positive coefficient."""
    return sorted(
        {term for event in events for term in event.terms[(event.coefficient > 0).any(axis=0)].tolist()}
    )


def _has_coefficients(objective: Sum, event: Callable[..., object]) -> bool:
    """Tells whether an objective has coefficients on an event. Skipping objectives with none saves time."""
    return getattr(type(objective), event.__name__) is not event


def _tabled(terms: Terms, coefficients: Callable[[Sum], Floats]) -> EventCoefficients:
    @cache
    def of_part(part: type[Sum]) -> Floats:
        return coefficients(part(terms.situation))

    columns: dict[int, Floats] = {}
    for term, definition in enumerate(terms.definitions):
        parts = definition.parts().items()
        if sums := [factor * of_part(part) for part, factor in parts if issubclass(part, Sum)]:
            columns[term] = (-1 if terms.is_negated(term) else 1) * np.sum(sums, axis=0)
    return _event(columns)


def _hosting_coefficients(terms: Terms) -> EventCoefficients:
    """Returns the coefficients by VNF type and server. Most problems have none, and get an empty table."""
    problem = terms.situation.problem
    servers = problem.topology.servers
    parts = {part for definition in terms.definitions for part in definition.parts() if issubclass(part, Sum)}
    with_coefficients = (
        each
        for each in (part(terms.situation) for part in parts)
        if _has_coefficients(each, Sum.instances_hosted)
    )
    has_any = any(objective.instances_hosted(server) for objective in with_coefficients for server in servers)
    types = [vnf.id for vnf in problem.vnfs] if has_any else []

    def coefficients(objective: Sum) -> Floats:
        if not (types and _has_coefficients(objective, Sum.instances_hosted)):
            return np.zeros(len(types) * len(servers))
        return table([objective.instances_hosted(server) for server in servers], types).T.ravel()

    return _tabled(terms, coefficients)


def _maxima(terms: Terms) -> EventCoefficients:
    maxima = [type(definition) for definition in terms.definitions[:FIRST_SUM]]
    factors = (floats(each.parts().get(maximum, 0.0) for maximum in maxima) for each in terms.definitions)
    return _event(dict(enumerate(factors)))


def _event(columns: dict[int, Floats]) -> EventCoefficients:
    is_nonzero = np.array([column.any() for column in columns.values()])
    coefficient = np.column_stack(list(columns.values()))[:, is_nonzero]
    return EventCoefficients(
        terms=numbers(columns)[is_nonzero], coefficient=np.ascontiguousarray(coefficient)
    )


def limit_arrays(terms: Terms, events: Events, supply: Supply) -> Limits:
    """Builds the arrays of the limits on sums. The least costs of routes stay 0 until a search bounds them."""
    ceilings = {terms[each.name]: most for each, most in terms.ceilings.items() if not each.is_one_maximum()}
    by_request = (len(ceilings), len(events.request_rejected.coefficient))
    arrays = Limits(
        terms=numbers(ceilings),
        most=limits(ceilings.values()),
        of_instance=np.zeros((len(ceilings), *supply.allows.shape)),
        of_server=np.zeros((len(ceilings), len(supply.node))),
        of_route=np.zeros(by_request),
        of_rejection=np.zeros(by_request),
        see_peaks=not set(ceilings).isdisjoint(events.maximum_risen.terms),
    )
    for limit, term in enumerate(ceilings):
        arrays.of_instance[limit] = instance_coefficients(events, supply, term)
        arrays.of_server[limit] = coefficients_of(events.server_used, term)
        arrays.of_rejection[limit] = coefficients_of(events.request_rejected, term)
        if term in events.refunded:  # the rest of the request may earn back what one step adds
            arrays.of_route[limit] = -UNLIMITED
    return arrays
