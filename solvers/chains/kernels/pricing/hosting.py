"""The servers' side: which instances each would run for the offers, and which steps it would take."""

from solvers.chains.kernels.data.ordering import put, split
from solvers.chains.kernels.pricing.knapsack import fill
from solvers.chains.kernels.pricing.market import OFF, ON, Market
from solvers.compiled import inline, kernel


@kernel
def _fill_instances(market: Market, cell: int, cost: float, at: int) -> int:
    """Note from `at` on what each further instance gains, filled with the best offers for their size."""
    hosting = market.hosting
    pile = market.pile
    columns = hosting.taken.shape[1]
    bids = hosting.bid[hosting.first_bid[cell] : hosting.first_bid[cell] + hosting.bids[cell]]
    for position in range(len(bids)):
        step = bids[position] // columns
        price = market.ways.price[step, bids[position] - step * columns]
        put(pile, position, bids[position], price / hosting.share[step], hosting.share[step])
    first = 0
    spilled = spilled_size = 0.0  # of the step that lies across two instances
    for _ in range(hosting.most_here[cell]):
        room = 1 - spilled_size
        end = split(pile, first, len(bids), room)
        earned = spilled
        for position in range(first, end):
            earned += pile.key[position] * pile.size[position]
            room -= pile.size[position]
        spilled = spilled_size = 0.0
        if end < len(bids):
            earned += pile.key[end] * max(room, 0.0)
            spilled_size = max(0.0, pile.size[end] - max(room, 0.0))
            spilled = pile.key[end] * spilled_size
        market.work += 25 * (len(bids) - first)
        if earned <= cost:
            break
        hosting.gain[at] = earned - cost
        at += 1
        first = min(end + 1, len(bids))
    for position in range(len(bids)):
        bids[position] = pile.item[position]
    return at


@kernel
def _size_up_instances(market: Market) -> None:
    hosting = market.hosting
    servers = len(market.supply.node)
    at = 0
    for vnf in range(len(hosting.most)):
        for server in range(servers):
            cell = vnf * servers + server
            cost = max(0.0, market.cost.instance[vnf, server])
            hosting.first_gain[cell] = at
            if hosting.earned[cell] <= cost or hosting.decided[server] == OFF:
                continue
            if hosting.load[cell] > 1:
                at = _fill_instances(market, cell, cost, at)
            else:
                hosting.gain[at] = hosting.earned[cell] - cost
                at += 1
    hosting.first_gain[len(hosting.bids)] = at
    market.work += 10 * len(hosting.bids)


@kernel
def _set_rents(market: Market) -> float:
    """A rent follows the offers at once, or a slight rise in all of them would start instances everywhere."""
    hosting = market.hosting
    servers = len(market.supply.node)
    rents = 0.0
    for vnf in range(len(hosting.most)):
        gains = hosting.gain[hosting.first_gain[vnf * servers] : hosting.first_gain[(vnf + 1) * servers]]
        hosting.bar[vnf] = hosting.rent[vnf] = 0.0
        if len(gains) > hosting.most[vnf]:
            for position in range(len(gains)):
                put(market.pile, position, position, gains[position], 1.0)
            hosting.bar[vnf] = market.pile.key[split(market.pile, 0, len(gains), hosting.most[vnf])]
            hosting.rent[vnf] = hosting.bar[vnf] * market.trial.rent[vnf]
            rents += hosting.rent[vnf] * hosting.most[vnf]
            market.work += 20 * len(gains)
    return rents


@kernel
def _profit(market: Market, server: int) -> float:
    hosting = market.hosting
    sack = market.knapsack
    sack.count = 0
    at_most = -max(0.0, market.cost.server[server])
    for vnf in range(len(hosting.most)):
        cell = vnf * len(market.supply.node) + server
        for gain in hosting.gain[hosting.first_gain[cell] : hosting.first_gain[cell + 1]]:
            if gain > hosting.rent[vnf]:
                sack.vnf[sack.count] = vnf
                sack.gain[sack.count] = gain - hosting.rent[vnf]
                sack.count += 1
                at_most += gain - hosting.rent[vnf]
    if at_most <= 0 and hosting.decided[server] != ON:
        return float(at_most)
    return float(fill(market, server) - max(0.0, market.cost.server[server]))


@inline
def _take_steps(market: Market, cell: int, instances: float) -> None:
    """The offers are in the order of the instances that they fill. The last of those may run in part."""
    hosting = market.hosting
    columns = hosting.taken.shape[1]
    whole = float(int(instances))
    filled = 0.0
    for bid in hosting.bid[hosting.first_bid[cell] : hosting.first_bid[cell] + hosting.bids[cell]]:
        step = bid // columns
        share = hosting.share[step]
        in_whole = min(1.0, max(0.0, whole - filled) / share)
        in_any = min(1.0, max(0.0, whole + 1 - filled) / share)
        hosting.taken[step, bid - step * columns] = in_whole + (instances - whole) * (in_any - in_whole)
        filled += share
    market.work += 15 * hosting.bids[cell]


@kernel
def host(market: Market) -> float:
    """Answer the offers, and return what the servers and the licences take off the bound."""
    hosting = market.hosting
    used = market.used
    nodes = market.supply.node
    _size_up_instances(market)
    total = _set_rents(market)
    for node in nodes:
        hosting.site_profit[node] = -market.cost.site[node]
    for server in range(len(nodes)):
        hosting.profit[server] = _profit(market, server)
        if hosting.profit[server] > 0 or hosting.decided[server] == ON:
            hosting.site_profit[nodes[server]] += hosting.profit[server]
    for server in range(len(nodes)):
        is_on = hosting.profit[server] > 0 and hosting.site_profit[nodes[server]] > 0
        is_on |= hosting.decided[server] == ON
        used.server[server] = is_on
        if is_on and not used.site[nodes[server]]:
            used.site[nodes[server]] = 1.0
            total += hosting.site_profit[nodes[server]]
        for vnf in range(len(hosting.most)):
            used.instance[vnf, server] *= is_on
            if used.instance[vnf, server] > 0:
                _take_steps(market, vnf * len(nodes) + server, used.instance[vnf, server])
    return total


@kernel
def note_regrets(market: Market) -> None:
    """An instance that loses money lowers its server's profit by that, and a server or site may have had none."""
    hosting = market.hosting
    for server in range(len(market.supply.node)):
        at_site = hosting.site_profit[market.supply.node[server]]
        to_switch_on = max(0.0, -hosting.profit[server]) + max(0.0, -at_site)
        for vnf in range(len(hosting.most)):
            earned = hosting.earned[vnf * len(market.supply.node) + server]
            loss = market.cost.instance[vnf, server] + hosting.rent[vnf] - earned
            market.ascent.regret[vnf, server] = to_switch_on + max(0.0, loss)
