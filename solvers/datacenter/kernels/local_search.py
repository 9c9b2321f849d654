"""Local search under one weight vector: adds, removes or moves a replica, and keeps the change if it helps."""

from typing import NamedTuple

from solvers.compiled import Floats, entry, inline, kernel
from solvers.compiled.rng import below, uniform
from solvers.datacenter.kernels.replicas import (
    add_replica,
    find_hosts,
    hosts_of,
    link_spare,
    occupy,
    unlink_first,
)
from solvers.datacenter.kernels.state import Workspace
from solvers.datacenter.kernels.traffic import send, send_all, settle, update_touched

_ADD, _REMOVE, _MOVE = range(3)
_LOWEST = -1e300


class LocalSearchTuning(NamedTuple):
    """Tuning of how the local search chooses and scores its changes."""

    sum_weight: float = 0.02  # the sum's weight in the augmented Tchebycheff function, so every gain counts
    service_draws: int = 3
    active_origin_chance: float = 0.9  # of looking for an origin among the servers that are on
    active_origin_draws: int = 20
    # With more replicas than this, the fabric's losses are recomputed only after the search, not after each change.
    settle_up_to: int = 500


_TUNING = LocalSearchTuning()


@inline
def _tchebycheff(workspace: Workspace, weights: Floats, ideal: Floats) -> float:
    worst = _LOWEST
    total = 0.0
    for objective in range(len(weights)):
        excess = weights[objective] * (workspace.traffic.totals[objective] - ideal[objective])
        worst = max(worst, excess) if weights[objective] else worst
        total += excess
    return worst + _TUNING.sum_weight * total


@kernel
def _pick_service(workspace: Workspace, sign: int) -> int:
    """Draws a few services, and returns the one that would gain most from another replica (least, if `sign` is -1)."""
    best = 0
    most = _LOWEST
    for _ in range(_TUNING.service_draws):
        service = below(workspace.rng, len(workspace.replica_counts))
        utilization = workspace.arrays.service_utilization[service]
        replicas = workspace.replica_counts[service]
        need = sign * utilization / (replicas**2 * workspace.arrays.service_size[service])
        if need > most:
            best = service
            most = need
    return best


@kernel
def _swap_to_front(workspace: Workspace, service: int) -> int:
    """Swaps the servers of a service's first replica with those of a random replica, and returns the first."""
    first = workspace.first_replica[service]
    replica = first
    for _ in range(below(workspace.rng, workspace.replica_counts[service])):
        replica = workspace.next_replica[replica]
    for position in range(workspace.hosts.shape[1]):
        server = workspace.hosts[first, position]
        workspace.hosts[first, position] = workspace.hosts[replica, position]
        workspace.hosts[replica, position] = server
    return int(first)


@kernel
def _pick_origin(workspace: Workspace, service: int) -> int:
    """Chooses a replica's first server: usually an active one with free capacity, because that adds least power."""
    size = workspace.arrays.size[workspace.arrays.first_vnf[service]]
    draws = _TUNING.active_origin_draws if uniform(workspace.rng) < _TUNING.active_origin_chance else 0
    for _ in range(draws):
        other = below(workspace.rng, len(workspace.replica_counts))
        position = below(
            workspace.rng, workspace.arrays.first_vnf[other + 1] - workspace.arrays.first_vnf[other]
        )
        server = workspace.hosts[workspace.first_replica[other], position]
        if workspace.free[server] >= size:
            return int(server)
    return below(workspace.rng, workspace.arrays.servers)


@kernel
def _refresh(workspace: Workspace) -> None:
    update_touched(workspace)
    if workspace.traffic.unsettled and workspace.replicas <= _TUNING.settle_up_to:
        settle(workspace)


@kernel
def _remove_first(workspace: Workspace, service: int) -> None:
    send_all(workspace, service, -1)
    occupy(workspace, service, hosts_of(workspace, service, workspace.first_replica[service]), -1)
    unlink_first(workspace, service)
    send_all(workspace, service, 1)
    _refresh(workspace)


@kernel
def _try_adding(workspace: Workspace, weights: Floats, ideal: Floats, to_beat: float) -> None:
    service = _pick_service(workspace, 1)
    origin = _pick_origin(workspace, service)
    send_all(workspace, service, -1)
    added = add_replica(workspace, service, origin, False)
    send_all(workspace, service, 1)
    _refresh(workspace)
    if added and _tchebycheff(workspace, weights, ideal) >= to_beat:
        _remove_first(workspace, service)


@kernel
def _try_removing(workspace: Workspace, weights: Floats, ideal: Floats, to_beat: float) -> None:
    service = _pick_service(workspace, -1)
    if workspace.replica_counts[service] == 1:
        return
    replica = _swap_to_front(workspace, service)
    _remove_first(workspace, service)
    if _tchebycheff(workspace, weights, ideal) >= to_beat:
        send_all(workspace, service, -1)
        occupy(workspace, service, hosts_of(workspace, service, replica), 1)
        link_spare(workspace, service)
        send_all(workspace, service, 1)
        _refresh(workspace)


@kernel
def _try_moving(workspace: Workspace, weights: Floats, ideal: Floats, to_beat: float) -> None:
    service = below(workspace.rng, len(workspace.replica_counts))
    replica = _swap_to_front(workspace, service)
    origin = _pick_origin(workspace, service)
    hosts = hosts_of(workspace, service, replica)
    for position in range(len(hosts)):
        workspace.saved_hosts[position] = hosts[position]
    send(workspace, service, replica, -1)
    occupy(workspace, service, hosts, -1)
    if find_hosts(workspace, service, replica, origin, False):
        send(workspace, service, replica, 1)
        _refresh(workspace)
        if _tchebycheff(workspace, weights, ideal) <= to_beat:
            return
        send(workspace, service, replica, -1)
        occupy(workspace, service, hosts, -1)
    for position in range(len(hosts)):
        hosts[position] = workspace.saved_hosts[position]
    occupy(workspace, service, hosts, 1)
    send(workspace, service, replica, 1)
    _refresh(workspace)


@entry
def descend(workspace: Workspace, steps: int, weights: Floats, ideal: Floats) -> None:
    """Tries `steps` changes to an evaluated placement. `weights` must already be divided by the objectives' ranges."""
    for _ in range(steps):
        if workspace.halt[0]:
            return
        kind = below(workspace.rng, _MOVE + 1)
        to_beat = _tchebycheff(workspace, weights, ideal)
        if kind == _ADD:
            _try_adding(workspace, weights, ideal, to_beat)
        elif kind == _REMOVE:
            _try_removing(workspace, weights, ideal, to_beat)
        else:
            _try_moving(workspace, weights, ideal, to_beat)
