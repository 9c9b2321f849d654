"""The objectives as the kernels see them: the coefficient of each term on each event."""

from solvers.compiled import Floats, FloatTable, SmallInts, Struct, inline


class EventCoefficients(Struct):
    """The coefficients on one kind of event. Only the terms that have such a coefficient get a column."""

    terms: SmallInts  # by column
    coefficient: FloatTable  # item, column


class Events(Struct):
    """The coefficients on every event of `objectives.definition.Sum`. Each comment says what indexes the rows."""

    link_crossed: EventCoefficients  # an arc, with the visit to its head
    backup_crossed: EventCoefficients  # an arc
    node_visited: EventCoefficients  # the node where a virtual link begins
    mbps_carried: EventCoefficients  # an arc
    mbps_ms_between_vnfs: EventCoefficients  # a single row
    channel_loaded: EventCoefficients  # a channel
    link_leased: EventCoefficients  # a link
    site_opened: EventCoefficients  # a node
    server_used: EventCoefficients  # a server; includes switching it on, if that is charged
    instance_started: EventCoefficients  # a type
    instance_hosted: EventCoefficients  # type * servers + server; no rows if no term has a coefficient
    resource_taken: EventCoefficients  # server * resources + resource
    request_served: EventCoefficients  # a request, with the visit to a chain's source
    request_late: EventCoefficients  # a request
    request_rejected: EventCoefficients  # a request, or a missing backup
    step_moved: EventCoefficients  # a single row
    step_reassigned: EventCoefficients  # a single row
    maximum_risen: EventCoefficients  # a maximum's term: 1 in that term, and its factor in combinations
    watches_delays: bool  # whether `MAX_LATENCY` is wanted; it stays 0 otherwise
    constant: Floats  # by term
    refunded: SmallInts  # the terms with a negative coefficient that refunds part of a fixed charge


@inline
def charge(event: EventCoefficients, item: int, amount: float, totals: Floats) -> None:
    for column in range(len(event.terms)):
        totals[event.terms[column]] += amount * event.coefficient[item, column]


@inline
def charge_each(event: EventCoefficients, items: SmallInts, amount: float, totals: Floats) -> None:
    for column in range(len(event.terms)):
        total = 0.0
        for item in items:
            total += event.coefficient[item, column]
        totals[event.terms[column]] += amount * total


@inline
def weighted_cost(event: EventCoefficients, item: int, weights: Floats) -> float:
    cost = 0.0
    for column in range(len(event.terms)):
        cost += weights[event.terms[column]] * event.coefficient[item, column]
    return cost
