"""Sending replicas' packets through the queues, and the objectives that follow.

Latency and power are sums over queues, so a change touches only the queues on its way. Loss at a node thins
the traffic of everyone who passes it, so when that changes, all is worked out again to a fixed point.
"""

from math import exp, log

from solvers.compiled import entry, inline, kernel
from solvers.datacenter.kernels.queues import PATH_LENGTH, queue
from solvers.datacenter.kernels.routes import route_between
from solvers.datacenter.kernels.state import LATENCY, LOSS, NONE, POWER, Workspace

_SETTLED = 1e-12
_MOST_ROUNDS = 1000
_RATE, _LENGTH, _IDLE_W, _BUSY_W = range(4)


@inline
def _visit(w: Workspace, node: int, arrivals: float, visits: float, sign: int) -> None:
    traffic = w.traffic
    traffic.users[node] += sign
    traffic.arrivals[node] += sign * arrivals
    traffic.visits[node] += sign * visits
    if not traffic.is_touched[node]:
        traffic.is_touched[node] = True
        traffic.touched[traffic.touched_count] = node
        traffic.touched_count += 1


@kernel
def _cross(w: Workspace, server: int, other: int, rate: float, weight: float, sign: int) -> float:
    """Send traffic from one server up to the door of another. Returns the share that is dropped."""
    routes = w.routes
    loss = w.traffic.loss
    survival = w.probe.survival
    span = routes.spans[route_between(w, w.site.gateway[server], w.site.gateway[other])]
    nodes = routes.stop_node[span[0] : span[1]]
    shares = routes.stop_share[span[0] : span[1]]
    for place in range(len(nodes)):
        survival[place] = 0.0 if place and w.traffic.lossy else 1.0
    for hop in range(span[2], span[3] if w.traffic.lossy else 0):
        tail = routes.hop_ends[hop, 0]
        head = routes.hop_ends[hop, 1]
        passing = survival[tail] * (1.0 if nodes[tail] == server else 1 - loss[nodes[tail]])
        survival[head] += routes.hop_share[hop] * passing
    dropped = 0.0
    for place in range(len(nodes)):
        if nodes[place] != server and nodes[place] != other:
            _visit(w, nodes[place], rate * shares[place] * survival[place], weight * shares[place], sign)
            dropped += shares[place] * survival[place] * loss[nodes[place]]
    return dropped


@kernel
def send(w: Workspace, service: int, replica: int, sign: int) -> None:
    """Add a replica's traffic (`sign` 1) or take it away (-1), with the service's present number of copies."""
    site = w.site
    traffic = w.traffic
    rate = site.arrival_rate[service] / w.copies[service]
    weight = 1 / (w.copies[service] * len(w.copies))
    lost = 0.0
    waited = 0.0
    before = NONE
    for vnf in range(site.first_vnf[service], site.first_vnf[service + 1]):
        server = w.hosts[replica, vnf - site.first_vnf[service]]
        if server != before:
            if before != NONE:
                lost += (1 - lost) * _cross(w, before, server, rate * (1 - lost), weight, sign)
            _visit(w, server, rate * (1 - lost), weight, sign)
            lost += (1 - lost) * traffic.loss[server]
        wait, loss, idle = queue(
            traffic.model, True, rate * (1 - lost), site.rate[vnf], site.queue_length[vnf]
        )
        traffic.log_idle[server] += sign * log(max(idle, 1e-20))
        lost = lost + (1 - lost) * loss
        waited = waited + wait
        before = server
    traffic.totals[LATENCY] += sign * weight * waited
    traffic.totals[LOSS] += sign * weight * lost


@kernel
def send_all(w: Workspace, service: int, sign: int) -> None:
    replica = w.first_replica[service]
    while replica != NONE:
        send(w, service, replica, sign)
        replica = w.next_replica[replica]


@kernel
def _update(w: Workspace, node: int) -> float:
    """Bring a node's part of the objectives up to date, and return the loss that its traffic now implies."""
    traffic = w.traffic
    device = w.site.devices[int(node >= w.site.servers)]
    latency = power = loss = 0.0
    if traffic.users[node]:
        wait, loss, idle = queue(
            traffic.model, False, traffic.arrivals[node], device[_RATE], int(device[_LENGTH])
        )
        latency = wait * traffic.visits[node]
        power = device[_BUSY_W] - (device[_BUSY_W] - device[_IDLE_W]) * idle * exp(traffic.log_idle[node])
        if traffic.model == PATH_LENGTH:
            power = 1.0 if node < w.site.servers else 0.0
    else:
        traffic.arrivals[node] = traffic.visits[node] = traffic.log_idle[node] = 0.0
    traffic.totals[LATENCY] += latency - traffic.latency_part[node]
    traffic.totals[POWER] += power - traffic.power_part[node]
    traffic.latency_part[node] = latency
    traffic.power_part[node] = power
    traffic.is_touched[node] = False
    return loss


@kernel
def update_touched(w: Workspace) -> None:
    traffic = w.traffic
    for node in traffic.touched[: traffic.touched_count]:
        traffic.unsettled |= abs(_update(w, node) - traffic.loss[node]) > _SETTLED
    traffic.touched_count = 0


@kernel
def _resend(w: Workspace) -> None:
    traffic = w.traffic
    traffic.totals[LATENCY] = traffic.totals[LOSS] = traffic.totals[POWER] = traffic.touched_count = 0
    for node in range(len(traffic.loss)):
        traffic.arrivals[node] = traffic.visits[node] = traffic.log_idle[node] = traffic.users[node] = 0
        traffic.latency_part[node] = traffic.power_part[node] = traffic.is_touched[node] = False
    for service in range(len(w.copies)):
        send_all(w, service, 1)
    traffic.touched_count = 0


@kernel
def settle(w: Workspace) -> None:
    """Feed losses back until they agree with the traffic. Steps shrink when they overshoot."""
    traffic = w.traffic
    implied = w.probe.paths[0]
    step = 1.0
    last_error = 2.0
    for round_number in range(_MOST_ROUNDS):
        _resend(w)
        error = 0.0
        for node in range(len(traffic.loss)):
            implied[node] = _update(w, node)
            error = max(error, abs(implied[node] - traffic.loss[node]))
        if error <= _SETTLED or round_number == _MOST_ROUNDS - 1:
            break
        step = max(0.7 * step, 0.05) if error > 0.9 * last_error else min(1.05 * step, 1.0)
        for node in range(len(traffic.loss)):
            traffic.loss[node] += step * (implied[node] - traffic.loss[node])
        traffic.lossy = True
        last_error = error
    traffic.unsettled = False


@entry
def evaluate(w: Workspace, model: int) -> None:
    """The objectives under a model, from scratch."""
    w.traffic.model = model
    w.traffic.lossy = False
    for node in range(len(w.traffic.loss)):
        w.traffic.loss[node] = 0.0
    settle(w)
