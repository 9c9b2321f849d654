"""What things cost under a weight vector."""

from math import inf

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.events import weighted_price
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.paths.leases import price_leases
from solvers.chains.kernels.state.backups import is_backup
from solvers.chains.kernels.state.constraints import has_region, may_visit
from solvers.chains.kernels.state.routes import first_segment
from solvers.chains.kernels.state.totals import measure_peaks
from solvers.compiled import Floats, entry, inline, kernel

# A peak is priced as a norm of the channels, which unlike their maximum rewards every relief.
_PEAK_SLOPE = 0.5
_TINY = 1e-30


@inline
def eighth_power(value: float) -> float:
    value *= value
    value *= value
    return value * value


@inline
def peak_power(workspace: Workspace, share: float) -> float:
    share = eighth_power(share)
    for _ in range(workspace.prices.squarings - 3):
        share = share * share if share > _TINY else 0.0  # denormal numbers are slow
    return share


@inline
def _peak_price(workspace: Workspace, weight: float, peak: float, before: float, after: float) -> float:
    if weight == 0 or after == 0:
        return 0.0
    peak = max(peak, after)
    rise = peak_power(workspace, after / peak) - peak_power(workspace, before / peak)
    return float(weight * peak * _PEAK_SLOPE * rise / (1 << workspace.prices.squarings))


@inline
def congestion_price(workspace: Workspace, channel: int, mbps: float) -> float:
    """The part of a channel's price that depends on its load."""
    prices = workspace.prices
    load = workspace.state.load[channel]
    price = 0.0
    if load == 0 and mbps > 0:
        price += prices.of_loading[channel]
    if prices.weighs_link_peaks:
        share = workspace.network.inverse_capacity[channel]
        price += _peak_price(
            workspace, prices.of_maximum[terms.MAX_LINK_LOAD], prices.peak_load, load, load + mbps
        )
        weight = prices.of_maximum[terms.MAX_LINK_UTILIZATION]
        price += _peak_price(workspace, weight, prices.peak_utilization, load * share, (load + mbps) * share)
    return price


@kernel
def price_live_arcs(workspace: Workspace, request: int, index: int, per_ms: float) -> None:
    """Give `workspace.dijkstra` the true price of each arc for a segment now. Those that it can't use are barred."""
    network = workspace.network
    prices = workspace.prices
    mbps = workspace.demand.mbps[first_segment(workspace, request) + index]
    of_arc = prices.of_backup_arc if is_backup(workspace, request) else prices.of_arc
    for arc in range(len(network.head)):
        channel = network.channel[arc]
        price = of_arc[arc] + mbps * prices.of_arc_mbps[arc] + per_ms * network.delay[arc]
        full = mbps > 0 and workspace.state.load[channel] + mbps > network.limit[channel]
        workspace.dijkstra.arc_cost[arc] = inf if full else price + congestion_price(workspace, channel, mbps)
    for arc in range(len(network.head) if prices.weighs_leases else 0):
        workspace.dijkstra.arc_cost[arc] += prices.of_lease[arc >> 1]
    for arc in range(len(network.head) if has_region(workspace, request) else 0):
        if not may_visit(workspace, request, network.head[arc]):
            workspace.dijkstra.arc_cost[arc] = inf
    for arc in range(len(network.head) if workspace.pairing.has_bars else 0):
        if workspace.pairing.bars[arc >> 1]:
            workspace.dijkstra.arc_cost[arc] = inf
    workspace.work += 1 + len(network.head) // 64


@kernel
def update_peaks(workspace: Workspace) -> None:
    measure_peaks(workspace)
    workspace.prices.peak_load = workspace.state.totals[terms.MAX_LINK_LOAD]
    workspace.prices.peak_utilization = workspace.state.totals[terms.MAX_LINK_UTILIZATION]
    workspace.prices.peak_latency = workspace.state.totals[terms.MAX_LATENCY]


@kernel
def _price_arcs(workspace: Workspace) -> None:
    """Both arcs of a link get one price, so that a path costs the same either way."""
    network = workspace.network
    prices = workspace.prices
    events = workspace.events
    weights = prices.weights
    mbps = workspace.demand.typical_mbps
    for channel in range(len(network.head)):
        prices.of_loading[channel] = weighted_price(events.channel_loaded, channel, weights)
    # As if each route were equally likely to be the slowest.
    per_ms = prices.of_maximum[terms.MAX_LATENCY] / len(workspace.demand.source)
    total_price = total_delay = _TINY
    for arc in range(len(network.head)):
        there = weighted_price(events.link_crossed, arc, weights)
        back = weighted_price(events.link_crossed, arc ^ 1, weights)
        prices.of_arc[arc] = (there + back) / 2 + per_ms * network.delay[arc]
        prices.of_backup_arc[arc] = weighted_price(events.backup_crossed, arc, weights)
        # Traffic may earn a refund, but a path is never paid for being longer.
        prices.of_arc_mbps[arc] = max(0.0, weighted_price(events.mbps_carried, arc, weights))
        both_ways = congestion_price(workspace, network.channel[arc], mbps)
        both_ways += congestion_price(workspace, network.channel[arc ^ 1], mbps)
        prices.of_congestion[arc] = both_ways / 2 if workspace.state.routed.count[0] else 0.0
        total_price += prices.of_arc[arc] + mbps * prices.of_arc_mbps[arc] + prices.of_congestion[arc]
        total_price += prices.of_link[arc >> 1]
        total_delay += network.delay[arc]
    prices.of_delay = total_price / total_delay


@kernel
def _price_links(workspace: Workspace) -> None:
    prices = workspace.prices
    prices.weighs_leases = False
    for link in range(len(prices.of_link)):
        prices.of_link[link] = weighted_price(workspace.events.link_leased, link, prices.weights)
        prices.weighs_leases |= prices.of_link[link] > 0
    price_leases(workspace)


@kernel
def _price_hosting(workspace: Workspace) -> None:
    events = workspace.events
    prices = workspace.prices
    types, resources = workspace.supply.takes.shape
    for node in range(len(prices.of_site)):
        prices.of_site[node] = weighted_price(events.site_opened, node, prices.weights)
    for server in range(len(workspace.supply.node)):
        prices.of_server[server] = weighted_price(events.server_used, server, prices.weights)
        for vnf in range(types):
            prices.of_instance[vnf, server] = weighted_price(events.instance_started, vnf, prices.weights)
            cell = vnf * len(workspace.supply.node) + server
            prices.of_instance[vnf, server] += weighted_price(events.instance_hosted, cell, prices.weights)
        for resource in range(resources):
            of_unit = weighted_price(events.resource_taken, server * resources + resource, prices.weights)
            for vnf in range(types):
                prices.of_instance[vnf, server] += of_unit * workspace.supply.takes[vnf, resource]


@kernel
def _price_rewards(workspace: Workspace) -> None:
    """Serving a request spares the price of rejecting it, and earns its shares of the maximised terms."""
    served = workspace.events.request_served
    weights = workspace.prices.weights
    for request in range(len(workspace.demand.source)):
        reward = weighted_price(workspace.events.request_rejected, request, weights)
        for column in range(len(served.terms)):
            reward -= weights[served.terms[column]] * min(0.0, served.price[request, column])
        workspace.prices.reward[request] = reward


@kernel
def _forget_outdated_paths(workspace: Workspace) -> None:
    """Bursts under the same weights share their paths. With leases, the work of finding them must repeat."""
    prices = workspace.prices
    priced_at = workspace.path_cache.priced_at
    changed = len(workspace.events.link_leased.terms) > 0
    for arc in range(len(priced_at)):
        fixed = prices.of_arc[arc] + prices.of_congestion[arc]
        changed |= priced_at[arc, 0] != fixed or priced_at[arc, 1] != prices.of_arc_mbps[arc]
        priced_at[arc, 0] = fixed
        priced_at[arc, 1] = prices.of_arc_mbps[arc]
    workspace.path_cache.version += changed


@entry
def set_weights(workspace: Workspace, weights: Floats) -> None:
    prices = workspace.prices
    for term in range(len(weights)):
        prices.weights[term] = weights[term]
    of_maximum = prices.of_maximum
    for term in range(terms.FIRST_SUM):
        of_maximum[term] = weighted_price(workspace.events.maximum_risen, term, weights)
    prices.weighs_link_peaks = of_maximum[terms.MAX_LINK_LOAD] + of_maximum[terms.MAX_LINK_UTILIZATION] > 0
    prices.weighs_peaks = prices.weighs_link_peaks or of_maximum[terms.MAX_LATENCY] > 0
    prices.of_inner_traffic = weighted_price(workspace.events.mbps_ms_between_vnfs, 0, weights)
    prices.of_migration = weighted_price(workspace.events.step_moved, 0, weights)
    _price_hosting(workspace)
    _price_rewards(workspace)
    update_peaks(workspace)
    _price_links(workspace)
    _price_arcs(workspace)
    _forget_outdated_paths(workspace)
    workspace.path_cache.weights_version += 1
