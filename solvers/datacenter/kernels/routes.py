"""All shortest paths between two gateways, found on demand by searching from both ends, and cached."""

from solvers.compiled import SmallInts, inline, kernel, view
from solvers.datacenter.kernels.state import NONE, Workspace


@view
def neighbours(w: Workspace, node: int) -> SmallInts:
    return w.site.neighbours[w.site.first_link[node] : w.site.first_link[node + 1]]


@inline
def degree(w: Workspace, node: int) -> int:
    return int(w.site.first_link[node + 1] - w.site.first_link[node])


@inline
def _reach(w: Workspace, side: int, node: int, depth: int, at: int) -> None:
    probe = w.probe
    probe.seen[node] = probe.mark + side
    probe.depth[node] = depth
    probe.place[node] = NONE
    probe.queue[side, at] = node
    probe.paths[0, node] = probe.paths[1, node] = 0.0


@kernel
def _expand(w: Workspace, side: int, first: int, end: int, low: int, high: int) -> tuple[int, int, int, bool]:
    """Search one layer further. Edges point towards the goal: the start's fill `edges` from the bottom, the
    goal's from the top, so that in the order stored each comes after all that lead to it."""
    probe = w.probe
    size = end
    met = False
    for node in probe.queue[side, first:end]:
        for other in neighbours(w, node):
            if probe.seen[other] < probe.mark and degree(w, other) > 1:
                _reach(w, side, other, probe.depth[node] + 1, size)
                size += 1
            crosses = probe.seen[other] == probe.mark + 1 - side
            met |= crosses
            if crosses or (probe.seen[other] == probe.mark + side and probe.depth[other] > probe.depth[node]):
                at = high - 1 if side else low
                probe.edges[at, side] = node
                probe.edges[at, 1 - side] = other
                low = low + 1 - side
                high = high - side
    return size, low, high, met


@inline
def _work(w: Workspace, side: int, first: int, end: int) -> int:
    links = 0
    for node in w.probe.queue[side, first:end]:
        links += degree(w, node)
    return links


@kernel
def _search(w: Workspace, start: int, goal: int) -> int:
    """Leave in `probe.edges` all that may lie on a shortest path, and return how many they are."""
    probe = w.probe
    probe.mark += 2
    _reach(w, 0, start, 0, 0)
    _reach(w, 1, goal, 0, 0)
    first_out = 0
    end_out = 1
    first_back = 0
    end_back = 1
    low = 0
    high = len(probe.edges)
    met = start == goal
    while not met:
        if _work(w, 0, first_out, end_out) <= _work(w, 1, first_back, end_back):
            first_out, (end_out, low, high, met) = end_out, _expand(w, 0, first_out, end_out, low, high)
        else:
            first_back, (end_back, low, high, met) = end_back, _expand(w, 1, first_back, end_back, low, high)
    for at in range(high, len(probe.edges)):
        probe.edges[low, 0], probe.edges[low, 1] = probe.edges[at, 0], probe.edges[at, 1]
        low += 1
    return low


@inline
def _add_stop(w: Workspace, node: int, first: int, total: float) -> None:
    routes = w.routes
    probe = w.probe
    probe.place[node] = routes.stops - first
    routes.stop_node[routes.stops] = node
    routes.stop_share[routes.stops] = probe.paths[0, node] * probe.paths[1, node] / total
    routes.stops += 1


@kernel
def _record(w: Workspace, start: int, goal: int, entry: int) -> None:
    routes = w.routes
    probe = w.probe
    count = _search(w, start, goal)
    edges = probe.edges
    paths = probe.paths
    first = routes.stops
    paths[0, start] = paths[1, goal] = 1.0
    for at in range(count):
        paths[0, edges[at, 1]] += paths[0, edges[at, 0]]
        paths[1, edges[count - 1 - at, 0]] += paths[1, edges[count - 1 - at, 1]]
    routes.spans[entry, 0] = first
    routes.spans[entry, 2] = routes.hops
    _add_stop(w, start, first, paths[0, goal])
    for at in range(count):
        tail = edges[at, 0]
        head = edges[at, 1]
        if paths[0, tail] > 0 and paths[1, head] > 0:
            if probe.place[head] == NONE:
                _add_stop(w, head, first, paths[0, goal])
            routes.hop_ends[routes.hops, 0] = probe.place[tail]
            routes.hop_ends[routes.hops, 1] = probe.place[head]
            routes.hop_share[routes.hops] = paths[0, tail] / paths[0, head]
            routes.hops += 1
    routes.spans[entry, 1] = routes.stops
    routes.spans[entry, 3] = routes.hops


@kernel
def route_between(w: Workspace, start: int, goal: int) -> int:
    """The row of `routes.spans`. It holds until the next call, which may empty a full cache."""
    routes = w.routes
    nodes = len(w.site.first_link) - 1
    key = start * nodes + goal
    while True:
        entry = ((start * 40503 + goal) * 2654435761 >> 8) & (len(routes.keys) - 1)
        while routes.keys[entry] != NONE and routes.keys[entry] != key:
            entry = (entry + 1) & (len(routes.keys) - 1)
        if routes.keys[entry] == key:
            return int(entry)
        has_space = routes.stops + nodes <= len(routes.stop_node) and routes.hops + len(w.probe.edges) <= len(
            routes.hop_share
        )
        if has_space and 2 * routes.count < len(routes.keys):
            routes.keys[entry] = key
            routes.count += 1
            _record(w, start, goal, entry)
            return int(entry)
        for entry in range(len(routes.keys)):
            routes.keys[entry] = NONE
        routes.count = routes.stops = routes.hops = 0
