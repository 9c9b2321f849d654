"""Sends the replicas' traffic through the queues, and computes the resulting latency, loss and power.

Latency and power are sums over queues, so a change affects only the queues on its route. Loss at a node reduces all
traffic that passes the node, so when a loss changes, everything is iterated to a fixed point again.
"""

from math import exp, log
from typing import NamedTuple

from solvers.compiled import entry, inline, kernel
from solvers.datacenter.kernels.queues import PATH_LENGTH, queue
from solvers.datacenter.kernels.routes import route_between
from solvers.datacenter.kernels.state import (
    BUSY_W,
    END_HOP,
    END_STOP,
    FIRST_HOP,
    FIRST_STOP,
    IDLE_W,
    LATENCY,
    LOSS,
    NONE,
    POWER,
    QUEUE_LENGTH,
    RATE,
    SERVER,
    SWITCH,
    Workspace,
)

_LEAST_IDLE = 1e-20  # so that its logarithm is finite


class SettlingTuning(NamedTuple):
    """Tuning of the damped fixed-point iteration between losses and traffic."""

    tolerance: float = 1e-12
    most_rounds: int = 1000
    stalled: float = 0.9  # an error above this share of the last one shrinks the step
    shrink: float = 0.7
    growth: float = 1.05
    least_step: float = 0.05


_TUNING = SettlingTuning()


@inline
def _visit(workspace: Workspace, node: int, arrivals: float, visits: float, sign: int) -> None:
    traffic = workspace.traffic
    traffic.users[node] += sign
    traffic.arrivals[node] += sign * arrivals
    traffic.visits[node] += sign * visits
    if not traffic.is_touched[node]:
        traffic.is_touched[node] = True
        traffic.touched[traffic.touched_count] = node
        traffic.touched_count += 1


@kernel
def _cross(workspace: Workspace, server: int, other: int, rate: float, weight: float, sign: int) -> float:
    """Sends traffic from one server up to, but not into, another server's queue. Returns the share that is dropped."""
    routes = workspace.routes
    loss = workspace.traffic.loss
    survival = workspace.bfs.survival
    gateway = workspace.arrays.gateway
    span = routes.spans[route_between(workspace, gateway[server], gateway[other])]
    nodes = routes.stop_node[span[FIRST_STOP] : span[END_STOP]]
    shares = routes.stop_share[span[FIRST_STOP] : span[END_STOP]]
    for place in range(len(nodes)):
        survival[place] = 0.0 if place and workspace.traffic.lossy else 1.0
    for hop in range(span[FIRST_HOP], span[END_HOP] if workspace.traffic.lossy else 0):
        tail = routes.hop_ends[hop, 0]
        head = routes.hop_ends[hop, 1]
        passing = survival[tail] * (1.0 if nodes[tail] == server else 1 - loss[nodes[tail]])
        survival[head] += routes.hop_share[hop] * passing
    dropped = 0.0
    for place in range(len(nodes)):
        if nodes[place] != server and nodes[place] != other:
            arrivals = rate * shares[place] * survival[place]
            _visit(workspace, nodes[place], arrivals, weight * shares[place], sign)
            dropped += shares[place] * survival[place] * loss[nodes[place]]
    return dropped


@kernel
def send(workspace: Workspace, service: int, replica: int, sign: int) -> None:
    """Adds a replica's traffic (`sign` 1) or removes it (`sign` -1), given the service's current number of replicas."""
    arrays = workspace.arrays
    traffic = workspace.traffic
    rate = arrays.arrival_rate[service] / workspace.replica_counts[service]
    weight = 1 / (workspace.replica_counts[service] * len(workspace.replica_counts))
    lost = 0.0
    waited = 0.0
    before = NONE
    for vnf in range(arrays.first_vnf[service], arrays.first_vnf[service + 1]):
        server = workspace.hosts[replica, vnf - arrays.first_vnf[service]]
        if server != before:
            if before != NONE:
                lost += (1 - lost) * _cross(workspace, before, server, rate * (1 - lost), weight, sign)
            _visit(workspace, server, rate * (1 - lost), weight, sign)
            lost += (1 - lost) * traffic.loss[server]
        wait, loss, idle = queue(
            traffic.model, True, rate * (1 - lost), arrays.rate[vnf], arrays.queue_length[vnf]
        )
        traffic.log_idle[server] += sign * log(max(idle, _LEAST_IDLE))
        lost += (1 - lost) * loss
        waited += wait
        before = server
    traffic.totals[LATENCY] += sign * weight * waited
    traffic.totals[LOSS] += sign * weight * lost


@kernel
def send_all(workspace: Workspace, service: int, sign: int) -> None:
    replica = workspace.first_replica[service]
    while replica != NONE:
        send(workspace, service, replica, sign)
        replica = workspace.next_replica[replica]


@kernel
def _update(workspace: Workspace, node: int) -> float:
    """Updates a node's part of the objectives, and returns the loss that its current traffic implies."""
    traffic = workspace.traffic
    device = workspace.arrays.devices[SWITCH if node >= workspace.arrays.servers else SERVER]
    latency = 0.0
    power = 0.0
    loss = 0.0
    if traffic.users[node]:
        wait, loss, idle = queue(
            traffic.model, False, traffic.arrivals[node], device[RATE], int(device[QUEUE_LENGTH])
        )
        latency = wait * traffic.visits[node]
        power = device[BUSY_W] - (device[BUSY_W] - device[IDLE_W]) * idle * exp(traffic.log_idle[node])
        if traffic.model == PATH_LENGTH:
            power = 1.0 if node < workspace.arrays.servers else 0.0
    else:
        traffic.arrivals[node] = 0.0
        traffic.visits[node] = 0.0
        traffic.log_idle[node] = 0.0
    traffic.totals[LATENCY] += latency - traffic.latency_part[node]
    traffic.totals[POWER] += power - traffic.power_part[node]
    traffic.latency_part[node] = latency
    traffic.power_part[node] = power
    traffic.is_touched[node] = False
    return loss


@kernel
def update_touched(workspace: Workspace) -> None:
    traffic = workspace.traffic
    for node in traffic.touched[: traffic.touched_count]:
        traffic.unsettled |= abs(_update(workspace, node) - traffic.loss[node]) > _TUNING.tolerance
    traffic.touched_count = 0


@kernel
def _resend(workspace: Workspace) -> None:
    traffic = workspace.traffic
    traffic.totals[LATENCY] = 0
    traffic.totals[LOSS] = 0
    traffic.totals[POWER] = 0
    traffic.touched_count = 0
    for node in range(len(traffic.loss)):
        traffic.arrivals[node] = 0
        traffic.visits[node] = 0
        traffic.log_idle[node] = 0
        traffic.users[node] = 0
        traffic.latency_part[node] = 0
        traffic.power_part[node] = 0
        traffic.is_touched[node] = False
    for service in range(len(workspace.replica_counts)):
        send_all(workspace, service, 1)
    traffic.touched_count = 0


@kernel
def settle(workspace: Workspace) -> None:
    """Iterates losses and traffic to a fixed point. The step size shrinks when the error stops falling."""
    traffic = workspace.traffic
    implied = workspace.bfs.paths[0]  # reused as scratch: no route search runs meanwhile
    step = 1.0
    last_error = 2.0  # larger than any possible error
    for round_number in range(_TUNING.most_rounds):
        _resend(workspace)
        error = 0.0
        for node in range(len(traffic.loss)):
            implied[node] = _update(workspace, node)
            error = max(error, abs(implied[node] - traffic.loss[node]))
        if error <= _TUNING.tolerance or round_number == _TUNING.most_rounds - 1:
            break
        if error > _TUNING.stalled * last_error:
            step = max(_TUNING.shrink * step, _TUNING.least_step)
        else:
            step = min(_TUNING.growth * step, 1.0)
        for node in range(len(traffic.loss)):
            traffic.loss[node] += step * (implied[node] - traffic.loss[node])
        traffic.lossy = True
        last_error = error
    traffic.unsettled = False


@entry
def evaluate(workspace: Workspace, model: int) -> None:
    """Computes the placement's objective values from scratch, under the given queueing model."""
    workspace.traffic.model = model
    workspace.traffic.lossy = False
    for node in range(len(workspace.traffic.loss)):
        workspace.traffic.loss[node] = 0.0
    settle(workspace)
