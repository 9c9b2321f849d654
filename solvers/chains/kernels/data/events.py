"""The objectives as the kernels know them: what each event adds to each term."""

from solvers.compiled import Floats, FloatTable, SmallInts, Struct, inline


class EventPrices(Struct):
    """The prices of one kind of event. Most terms have none, so only the others have a column."""

    terms: SmallInts  # by column
    price: FloatTable  # item, column


class Events(Struct):
    """`objectives.definition.Sum` says what they mean. The comments say what an item is."""

    link_crossed: EventPrices  # an arc, with the visit to its head
    backup_crossed: EventPrices  # an arc
    node_visited: EventPrices  # the node where a virtual link begins
    mbps_carried: EventPrices  # an arc
    mbps_ms_between_vnfs: EventPrices  # just 0
    channel_loaded: EventPrices  # a channel
    link_leased: EventPrices  # a link
    site_opened: EventPrices  # a node
    server_used: EventPrices  # a server, with switching it on where that is due
    instance_started: EventPrices  # a type
    instance_hosted: EventPrices  # type * servers + server; no rows if it has no price
    resource_taken: EventPrices  # server * resources + resource
    request_served: EventPrices  # a request, with the visit to a chain's source
    request_late: EventPrices  # a request
    request_rejected: EventPrices  # a request, or a missing backup
    step_moved: EventPrices  # just 0
    maximum_risen: EventPrices  # the term of a maximum: 1 in that term, and its factor in each combination
    watches_delays: bool  # whether `MAX_LATENCY` is wanted; it stays 0 otherwise
    constant: Floats  # by term
    refunded: SmallInts  # the terms that have a refund


@inline
def charge(event: EventPrices, item: int, amount: float, totals: Floats) -> None:
    for column in range(len(event.terms)):
        totals[event.terms[column]] += amount * event.price[item, column]


@inline
def charge_each(event: EventPrices, items: SmallInts, amount: float, totals: Floats) -> None:
    for column in range(len(event.terms)):
        price = 0.0
        for item in items:
            price += event.price[item, column]
        totals[event.terms[column]] += amount * price


@inline
def weighted_price(event: EventPrices, item: int, weights: Floats) -> float:
    price = 0.0
    for column in range(len(event.terms)):
        price += weights[event.terms[column]] * event.price[item, column]
    return price
