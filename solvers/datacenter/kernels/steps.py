"""Local search on one subproblem: add, remove or move a replica, and keep the step if it helps."""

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

_AUGMENT = 0.02  # the weight of the sum beside the maximum, so that a gain in any objective counts
_DRAWS = 3
# With more replicas than this, losses in the fabric are settled after the search and not after each step.
_SETTLE_UP_TO = 500


@inline
def _tchebycheff(w: Workspace, weights: Floats, ideal: Floats) -> float:
    worst = -1e300
    total = 0.0
    for objective in range(len(weights)):
        excess = weights[objective] * (w.traffic.totals[objective] - ideal[objective])
        worst = max(worst, excess) if weights[objective] else worst
        total = total + excess
    return worst + _AUGMENT * total


@kernel
def _pick_service(w: Workspace, sign: int) -> int:
    """Of a few services, the one that would gain most by another replica; for -1, least."""
    best = 0
    most = -1e300
    for _ in range(_DRAWS):
        service = below(w.rng, len(w.copies))
        need = sign * w.site.service_strain[service] / (w.copies[service] ** 2 * w.site.service_size[service])
        if need > most:
            best = service
            most = need
    return best


@kernel
def _bring_forward(w: Workspace, service: int) -> int:
    """Swap a random replica's hosts with the first's, and return the first."""
    first = replica = w.first_replica[service]
    for _ in range(below(w.rng, w.copies[service])):
        replica = w.next_replica[replica]
    for position in range(w.hosts.shape[1]):
        w.hosts[first, position], w.hosts[replica, position] = (
            w.hosts[replica, position],
            w.hosts[first, position],
        )
    return int(first)


@kernel
def _pick_origin(w: Workspace, service: int) -> int:
    """Mostly a server that is already on and has room, as that costs least power."""
    size = w.site.size[w.site.first_vnf[service]]
    for _ in range(20 if uniform(w.rng) < 0.9 else 0):
        other = below(w.rng, len(w.copies))
        server = w.hosts[
            w.first_replica[other], below(w.rng, w.site.first_vnf[other + 1] - w.site.first_vnf[other])
        ]
        if w.free[server] >= size:
            return int(server)
    return below(w.rng, w.site.servers)


@kernel
def _refresh(w: Workspace) -> None:
    update_touched(w)
    if w.traffic.unsettled and w.replicas <= _SETTLE_UP_TO:
        settle(w)


@kernel
def _remove_first(w: Workspace, service: int) -> None:
    send_all(w, service, -1)
    occupy(w, service, hosts_of(w, service, w.first_replica[service]), -1)
    unlink_first(w, service)
    send_all(w, service, 1)
    _refresh(w)


@kernel
def _try_adding(w: Workspace, weights: Floats, ideal: Floats, bar: float) -> None:
    service = _pick_service(w, 1)
    origin = _pick_origin(w, service)
    send_all(w, service, -1)
    added = add_replica(w, service, origin, False)
    send_all(w, service, 1)
    _refresh(w)
    if added and _tchebycheff(w, weights, ideal) >= bar:
        _remove_first(w, service)


@kernel
def _try_removing(w: Workspace, weights: Floats, ideal: Floats, bar: float) -> None:
    service = _pick_service(w, -1)
    if w.copies[service] == 1:
        return
    replica = _bring_forward(w, service)
    _remove_first(w, service)
    if _tchebycheff(w, weights, ideal) >= bar:
        send_all(w, service, -1)
        occupy(w, service, hosts_of(w, service, replica), 1)
        link_spare(w, service)
        send_all(w, service, 1)
        _refresh(w)


@kernel
def _try_moving(w: Workspace, weights: Floats, ideal: Floats, bar: float) -> None:
    service = below(w.rng, len(w.copies))
    replica = _bring_forward(w, service)
    origin = _pick_origin(w, service)
    hosts = hosts_of(w, service, replica)
    for position in range(len(hosts)):
        w.saved[position] = hosts[position]
    send(w, service, replica, -1)
    occupy(w, service, hosts, -1)
    if find_hosts(w, service, replica, origin, False):
        send(w, service, replica, 1)
        _refresh(w)
        if _tchebycheff(w, weights, ideal) <= bar:
            return
        send(w, service, replica, -1)
        occupy(w, service, hosts, -1)
    for position in range(len(hosts)):
        hosts[position] = w.saved[position]
    occupy(w, service, hosts, 1)
    send(w, service, replica, 1)
    _refresh(w)


@entry
def descend(w: Workspace, steps: int, weights: Floats, ideal: Floats) -> None:
    """The placement must have been evaluated. `weights` are already divided by the objectives' ranges."""
    for _ in range(steps):
        if w.halt[0]:
            return
        kind = below(w.rng, 3)
        bar = _tchebycheff(w, weights, ideal)
        if kind == 0:
            _try_adding(w, weights, ideal, bar)
        elif kind == 1:
            _try_removing(w, weights, ideal, bar)
        else:
            _try_moving(w, weights, ideal, bar)
