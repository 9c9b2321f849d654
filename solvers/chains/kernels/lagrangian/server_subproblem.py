"""Solves the server subproblem: which instances each server would run, and which steps they would serve.

A server earns the multiplier of each step that it serves, and pays for its instances and for being switched on.
"""

from solvers.chains.kernels.data.ordering import put, select_best
from solvers.chains.kernels.lagrangian.knapsack import fill
from solvers.chains.kernels.lagrangian.state import OFF, ON, Relaxation
from solvers.compiled import inline, kernel


@kernel
def _fill_instances(relaxation: Relaxation, cell: int, cost: float, at: int) -> int:
    """Fills one instance after another with the steps that earn most for their size.

    The gain of each instance is stored from position `at` on. Returns the position after the last.
    """
    hosts = relaxation.hosts
    pile = relaxation.pile
    columns = hosts.taken.shape[1]
    items = hosts.item[hosts.first_item[cell] : hosts.first_item[cell] + hosts.items[cell]]
    for position in range(len(items)):
        step = items[position] // columns
        multiplier = relaxation.routes.multiplier[step, items[position] - step * columns]
        put(pile, position, items[position], multiplier / hosts.share[step], hosts.share[step])
    first = 0
    spilled = spilled_size = 0.0  # the earnings and size of a split step's part in the next instance
    for _ in range(hosts.most_here[cell]):
        room = 1 - spilled_size
        end = select_best(pile, first, len(items), room)
        earned = spilled
        for position in range(first, end):
            earned += pile.key[position] * pile.size[position]
            room -= pile.size[position]
        spilled = spilled_size = 0.0
        if end < len(items):
            earned += pile.key[end] * max(room, 0.0)
            spilled_size = max(0.0, pile.size[end] - max(room, 0.0))
            spilled = pile.key[end] * spilled_size
        relaxation.work += 25 * (len(items) - first)
        if earned <= cost:
            break
        hosts.gain[at] = earned - cost
        at += 1
        first = min(end + 1, len(items))
    for position in range(len(items)):
        items[position] = pile.item[position]
    return at


@kernel
def _find_gains(relaxation: Relaxation) -> None:
    hosts = relaxation.hosts
    servers = len(relaxation.supply.node)
    at = 0
    for vnf in range(len(hosts.most)):
        for server in range(servers):
            cell = vnf * servers + server
            cost = max(0.0, relaxation.cost.instance[vnf, server])
            hosts.first_gain[cell] = at
            if hosts.earned[cell] <= cost or hosts.decided[server] == OFF:
                continue
            if hosts.load[cell] > 1:
                at = _fill_instances(relaxation, cell, cost, at)
            else:
                hosts.gain[at] = hosts.earned[cell] - cost
                at += 1
    hosts.first_gain[len(hosts.items)] = at
    relaxation.work += 10 * len(hosts.items)


@kernel
def _set_count_multipliers(relaxation: Relaxation) -> float:
    """Sets the multipliers of `max_instances`, and returns the amount that they subtract from the bound.

    They are recomputed from the steps' multipliers in every round. Otherwise a slight rise in all the steps'
    multipliers would start instances everywhere.
    """
    hosts = relaxation.hosts
    servers = len(relaxation.supply.node)
    dualised = 0.0
    for vnf in range(len(hosts.most)):
        gains = hosts.gain[hosts.first_gain[vnf * servers] : hosts.first_gain[(vnf + 1) * servers]]
        hosts.cutoff[vnf] = hosts.count_multiplier[vnf] = 0.0
        if len(gains) > hosts.most[vnf]:
            for position in range(len(gains)):
                put(relaxation.pile, position, position, gains[position], 1.0)
            hosts.cutoff[vnf] = relaxation.pile.key[
                select_best(relaxation.pile, 0, len(gains), hosts.most[vnf])
            ]
            hosts.count_multiplier[vnf] = hosts.cutoff[vnf] * relaxation.trial.count_multiplier[vnf]
            dualised += hosts.count_multiplier[vnf] * hosts.most[vnf]
            relaxation.work += 20 * len(gains)
    return dualised


@kernel
def _profit(relaxation: Relaxation, server: int) -> float:
    hosts = relaxation.hosts
    sack = relaxation.knapsack
    sack.count = 0
    at_most = -max(0.0, relaxation.cost.server[server])
    for vnf in range(len(hosts.most)):
        cell = vnf * len(relaxation.supply.node) + server
        for gain in hosts.gain[hosts.first_gain[cell] : hosts.first_gain[cell + 1]]:
            if gain > hosts.count_multiplier[vnf]:
                sack.vnf[sack.count] = vnf
                sack.gain[sack.count] = gain - hosts.count_multiplier[vnf]
                sack.count += 1
                at_most += gain - hosts.count_multiplier[vnf]
    if at_most <= 0 and hosts.decided[server] != ON:
        return float(at_most)
    return float(fill(relaxation, server) - max(0.0, relaxation.cost.server[server]))


@inline
def _take_steps(relaxation: Relaxation, cell: int, instances: float) -> None:
    """Records which steps a type's instances on a server serve. Items are in filling order; the last may be split."""
    hosts = relaxation.hosts
    columns = hosts.taken.shape[1]
    whole = float(int(instances))
    filled = 0.0
    for item in hosts.item[hosts.first_item[cell] : hosts.first_item[cell] + hosts.items[cell]]:
        step = item // columns
        share = hosts.share[step]
        in_whole = min(1.0, max(0.0, whole - filled) / share)
        in_any = min(1.0, max(0.0, whole + 1 - filled) / share)
        hosts.taken[step, item - step * columns] = in_whole + (instances - whole) * (in_any - in_whole)
        filled += share
    relaxation.work += 15 * hosts.items[cell]


@kernel
def solve_servers(relaxation: Relaxation) -> float:
    """Solves every server's subproblem, and returns what the servers and `max_instances` subtract from the bound."""
    hosts = relaxation.hosts
    used = relaxation.used
    nodes = relaxation.supply.node
    _find_gains(relaxation)
    total = _set_count_multipliers(relaxation)
    for node in nodes:
        hosts.site_profit[node] = -relaxation.cost.site[node]
    for server in range(len(nodes)):
        hosts.profit[server] = _profit(relaxation, server)
        if hosts.profit[server] > 0 or hosts.decided[server] == ON:
            hosts.site_profit[nodes[server]] += hosts.profit[server]
    for server in range(len(nodes)):
        is_on = hosts.profit[server] > 0 and hosts.site_profit[nodes[server]] > 0
        is_on |= hosts.decided[server] == ON
        used.server[server] = is_on
        if is_on and not used.site[nodes[server]]:
            used.site[nodes[server]] = 1.0
            total += hosts.site_profit[nodes[server]]
        for vnf in range(len(hosts.most)):
            used.instance[vnf, server] *= is_on
            if used.instance[vnf, server] > 0:
                _take_steps(relaxation, vnf * len(nodes) + server, used.instance[vnf, server])
    return total


@kernel
def note_reduced_costs(relaxation: Relaxation) -> None:
    """Stores the reduced cost of each instance: its loss, plus the loss of switching on its server and its site."""
    hosts = relaxation.hosts
    for server in range(len(relaxation.supply.node)):
        at_site = hosts.site_profit[relaxation.supply.node[server]]
        to_switch_on = max(0.0, -hosts.profit[server]) + max(0.0, -at_site)
        for vnf in range(len(hosts.most)):
            earned = hosts.earned[vnf * len(relaxation.supply.node) + server]
            loss = relaxation.cost.instance[vnf, server] + hosts.count_multiplier[vnf] - earned
            relaxation.volume.reduced_cost[vnf, server] = to_switch_on + max(0.0, loss)
