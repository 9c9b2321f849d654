"""What things cost under a weight vector."""

from math import inf

from solvers.chains.kernels import terms
from solvers.chains.kernels.dijkstra import tail
from solvers.chains.kernels.state import Workspace
from solvers.chains.kernels.totals import measure_peaks
from solvers.compiled import Floats, entry, inline, kernel

# A peak is priced as the 8-norm of the channels, which unlike their maximum rewards every relief.
_PEAK_SLOPE = 0.5 / 8
_TINY = 1e-30


@inline
def weighted(weights: Floats, values: Floats) -> float:
    total = 0.0
    for term in range(len(values)):
        total += weights[term] * values[term]
    return total


@inline
def eighth_power(value: float) -> float:
    value *= value
    value *= value
    return value * value


@inline
def _peak_price(weight: float, peak: float, before: float, after: float) -> float:
    if weight == 0 or after == 0:
        return 0.0
    peak = max(peak, after)
    return weight * peak * _PEAK_SLOPE * (eighth_power(after / peak) - eighth_power(before / peak))


@inline
def congestion_price(w: Workspace, channel: int, mbps: float) -> float:
    """The part of a channel's price that depends on its load."""
    prices, load = w.prices, w.state.load[channel]
    price = 0.0
    if load == 0 and mbps > 0:
        price += prices.weights[terms.FRAGMENTATION] * w.network.idle_cost[channel]
    if prices.minds_peaks:
        share = w.network.inverse_capacity[channel]
        price += _peak_price(prices.weights[terms.MAX_LINK_LOAD], prices.peak_load, load, load + mbps)
        weight = prices.weights[terms.MAX_LINK_UTILIZATION]
        price += _peak_price(weight, prices.peak_utilization, load * share, (load + mbps) * share)
    return price


@kernel
def price_live_arcs(w: Workspace, mbps: float, per_ms: float) -> None:
    """Give the frontier the true price of sending `mbps` over each arc now, with full channels barred."""
    network, prices = w.network, w.prices
    for arc in range(len(network.head)):
        channel = network.channel[arc]
        price = prices.of_arc[arc] + mbps * prices.of_arc_mbps[arc] + per_ms * network.delay[arc]
        full = mbps > 0 and w.state.load[channel] + mbps > network.limit[channel]
        w.frontier.arc_cost[arc] = inf if full else price + congestion_price(w, channel, mbps)
    w.work += 1 + len(network.head) // 64


@kernel
def note_peaks(w: Workspace) -> None:
    measure_peaks(w)
    w.prices.peak_load = w.state.totals[terms.MAX_LINK_LOAD]
    w.prices.peak_utilization = w.state.totals[terms.MAX_LINK_UTILIZATION]


@kernel
def _price_arcs(w: Workspace) -> None:
    """Both arcs of a link get one price, so that a path costs the same either way."""
    network, prices, weights, mbps = w.network, w.prices, w.prices.weights, w.demand.typical_mbps
    total_price = total_delay = _TINY
    for arc in range(len(network.head)):
        channel = network.channel[arc]
        energy = (network.node_price[network.head[arc]] + network.node_price[tail(network, arc)]) / 2
        prices.of_arc[arc] = (
            weights[terms.ENERGY_COST] * energy
            + weights[terms.LATENCY] * network.delay[arc]
            + weights[terms.DISTANCE] * network.length[arc]
            + weights[terms.HOPS]
        )
        per_mbps = weights[terms.BANDWIDTH] + weights[terms.LINK_COST] * network.mbps_cost[arc]
        # Traffic lowers fragmentation, but a path is never paid for being longer.
        prices.of_arc_mbps[arc] = max(
            0.0, per_mbps - weights[terms.FRAGMENTATION] * network.idle_price[channel]
        )
        both_ways = congestion_price(w, channel, mbps) + congestion_price(w, network.channel[arc ^ 1], mbps)
        prices.of_congestion[arc] = both_ways / 2 if w.state.routed.count[0] else 0.0
        total_price += prices.of_arc[arc] + mbps * prices.of_arc_mbps[arc] + prices.of_congestion[arc]
        total_delay += network.delay[arc]
    prices.of_delay = total_price / total_delay


@entry
def set_weights(w: Workspace, weights: Floats) -> None:
    prices, fleet = w.prices, w.fleet
    for term in range(terms.TERM_COUNT):
        prices.weights[term] = weights[term]
    prices.minds_peaks = weights[terms.MAX_LINK_LOAD] + weights[terms.MAX_LINK_UTILIZATION] > 0
    for server in range(len(fleet.node)):
        prices.of_server[server] = weighted(weights, fleet.server_terms[server])
        of_cpu = weighted(weights, fleet.cpu_terms[server])
        for vnf in range(len(fleet.cpu)):
            of_resources = weights[terms.RESOURCE_COST] * fleet.resource_cost[vnf, server]
            of_type = weighted(weights, fleet.type_terms[vnf])
            prices.of_instance[vnf, server] = of_type + fleet.cpu[vnf] * of_cpu + of_resources
    note_peaks(w)
    _price_arcs(w)
    w.legs.version += 1
