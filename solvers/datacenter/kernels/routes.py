"""Finds all shortest paths between two gateways on demand, by bidirectional search, and caches them."""

from solvers.compiled import SmallInts, inline, kernel, view
from solvers.datacenter.kernels.state import (
    BACKWARD,
    END_HOP,
    END_STOP,
    FIRST_HOP,
    FIRST_STOP,
    FORWARD,
    NONE,
    Workspace,
)

# Odd multipliers that scatter pairs of gateways over the cache's slots.
_PAIR_FACTOR = 40503
_HASH_FACTOR = 2654435761


@view
def neighbours(workspace: Workspace, node: int) -> SmallInts:
    first_link = workspace.arrays.first_link
    return workspace.arrays.neighbours[first_link[node] : first_link[node + 1]]


@inline
def degree(workspace: Workspace, node: int) -> int:
    return int(workspace.arrays.first_link[node + 1] - workspace.arrays.first_link[node])


@inline
def _reach(workspace: Workspace, side: int, node: int, depth: int, index: int) -> None:
    bfs = workspace.bfs
    bfs.seen[node] = bfs.mark + side
    bfs.depth[node] = depth
    bfs.place[node] = NONE
    bfs.queue[side, index] = node
    bfs.paths[FORWARD, node] = 0.0
    bfs.paths[BACKWARD, node] = 0.0


@kernel
def _expand(
    workspace: Workspace, side: int, first: int, end: int, low: int, high: int
) -> tuple[int, int, int, bool]:
    """Expands one layer of a bidirectional search. Returns the queue's end, `low`, `high`, and whether the sides met.

    Edges point towards the goal. The forward side stores them upwards from `low`, and the backward side downwards from
    `high`, so that each edge comes after all edges that lead to it.
    """
    bfs = workspace.bfs
    size = end
    met = False
    for node in bfs.queue[side, first:end]:
        for other in neighbours(workspace, node):
            if bfs.seen[other] < bfs.mark and degree(workspace, other) > 1:
                _reach(workspace, side, other, bfs.depth[node] + 1, size)
                size += 1
            crosses = bfs.seen[other] == bfs.mark + 1 - side
            met |= crosses
            if crosses or (bfs.seen[other] == bfs.mark + side and bfs.depth[other] > bfs.depth[node]):
                index = high - 1 if side else low
                bfs.edges[index, side] = node
                bfs.edges[index, 1 - side] = other
                low = low + 1 - side
                high = high - side
    return size, low, high, met


@inline
def _layer_links(workspace: Workspace, side: int, first: int, end: int) -> int:
    links = 0
    for node in workspace.bfs.queue[side, first:end]:
        links += degree(workspace, node)
    return links


@kernel
def _search(workspace: Workspace, start: int, goal: int) -> int:
    """Stores in `bfs.edges` all edges that may lie on a shortest path, and returns how many there are."""
    bfs = workspace.bfs
    bfs.mark += 2
    _reach(workspace, FORWARD, start, 0, 0)
    _reach(workspace, BACKWARD, goal, 0, 0)
    first_forward = 0
    end_forward = 1
    first_backward = 0
    end_backward = 1
    low = 0
    high = len(bfs.edges)
    met = start == goal
    while not met:
        forward_links = _layer_links(workspace, FORWARD, first_forward, end_forward)
        if forward_links <= _layer_links(workspace, BACKWARD, first_backward, end_backward):
            size, low, high, met = _expand(workspace, FORWARD, first_forward, end_forward, low, high)
            first_forward = end_forward
            end_forward = size
        else:
            size, low, high, met = _expand(workspace, BACKWARD, first_backward, end_backward, low, high)
            first_backward = end_backward
            end_backward = size
    for index in range(high, len(bfs.edges)):
        bfs.edges[low, 0] = bfs.edges[index, 0]
        bfs.edges[low, 1] = bfs.edges[index, 1]
        low += 1
    return low


@inline
def _add_stop(workspace: Workspace, node: int, first: int, total: float) -> None:
    routes = workspace.routes
    bfs = workspace.bfs
    bfs.place[node] = routes.stops - first
    routes.stop_node[routes.stops] = node
    routes.stop_share[routes.stops] = bfs.paths[FORWARD, node] * bfs.paths[BACKWARD, node] / total
    routes.stops += 1


@kernel
def _record(workspace: Workspace, start: int, goal: int, slot: int) -> None:
    """Finds the shortest paths between two gateways, and stores them in a slot of the route cache."""
    routes = workspace.routes
    bfs = workspace.bfs
    count = _search(workspace, start, goal)
    edges = bfs.edges
    paths = bfs.paths
    first = routes.stops
    paths[FORWARD, start] = 1.0
    paths[BACKWARD, goal] = 1.0
    for index in range(count):
        paths[FORWARD, edges[index, 1]] += paths[FORWARD, edges[index, 0]]
        paths[BACKWARD, edges[count - 1 - index, 0]] += paths[BACKWARD, edges[count - 1 - index, 1]]
    routes.spans[slot, FIRST_STOP] = first
    routes.spans[slot, FIRST_HOP] = routes.hops
    _add_stop(workspace, start, first, paths[FORWARD, goal])
    for index in range(count):
        tail = edges[index, 0]
        head = edges[index, 1]
        if paths[FORWARD, tail] > 0 and paths[BACKWARD, head] > 0:
            if bfs.place[head] == NONE:
                _add_stop(workspace, head, first, paths[FORWARD, goal])
            routes.hop_ends[routes.hops, 0] = bfs.place[tail]
            routes.hop_ends[routes.hops, 1] = bfs.place[head]
            routes.hop_share[routes.hops] = paths[FORWARD, tail] / paths[FORWARD, head]
            routes.hops += 1
    routes.spans[slot, END_STOP] = routes.stops
    routes.spans[slot, END_HOP] = routes.hops


@kernel
def route_between(workspace: Workspace, start: int, goal: int) -> int:
    """Returns the row of `routes.spans` for two gateways. The row is valid only until the next call."""
    routes = workspace.routes
    nodes = len(workspace.arrays.first_link) - 1
    key = start * nodes + goal
    while True:
        slot = ((start * _PAIR_FACTOR + goal) * _HASH_FACTOR >> 8) & (len(routes.keys) - 1)
        while routes.keys[slot] != NONE and routes.keys[slot] != key:
            slot = (slot + 1) & (len(routes.keys) - 1)
        if routes.keys[slot] == key:
            return int(slot)
        stops_fit = routes.stops + nodes <= len(routes.stop_node)
        hops_fit = routes.hops + len(workspace.bfs.edges) <= len(routes.hop_share)
        if stops_fit and hops_fit and 2 * routes.count < len(routes.keys):
            routes.keys[slot] = key
            routes.count += 1
            _record(workspace, start, goal, slot)
            return int(slot)
        for slot in range(len(routes.keys)):
            routes.keys[slot] = NONE
        routes.count = 0
        routes.stops = 0
        routes.hops = 0
