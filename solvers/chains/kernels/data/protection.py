"""The arrays for protected requests: what fails together, and the search for two routes that nothing hits both."""

import numpy as np

from solvers.chains.kernels.data.dijkstra import Dijkstra, new_dijkstra
from solvers.compiled import Bools, Ints, SmallInts, SmallIntTable, Struct, view

BY_LINK, BY_SERVER, BY_NODE = range(3)


class Protection(Struct):
    """A backup is a chain of its own. Failures are numbered: links, then nodes, servers and risk groups."""

    partner: SmallInts  # by request, as are the next two: a protected one's backup and the reverse, or NONE
    level: SmallInts
    is_optional: Bools  # whether it is a backup that its request may do without
    pay_in_full: bool  # whether the job's objectives and limits charge a backup as they do a route
    first_node: int
    first_server: int
    first_member: SmallInts  # by failure: where the links and servers that it takes down begin in `members`
    members: SmallInts
    first_group: SmallInts  # by failure: where a link's or a server's risk groups begin in `groups`
    groups: SmallInts


class PathPair(Struct):
    """Suurballe's search for two disjoint paths."""

    in_pair: Bools  # by arc
    entered_by: SmallInts  # by node: the first path's arc into it, or NONE
    second: Dijkstra  # over `2 * node`, and `2 * node + 1` where a path can only turn back along the first


class Pairing(Struct):
    """The search for one request's two routes."""

    bars: SmallInts  # by failure, for links and servers: how many of the failures being avoided take it down
    has_bars: bool
    listed_in: Ints  # by failure: equal to `listing` if it is in the list being made
    listing: int
    avoided: SmallInts  # failures that the first route keeps off
    exposed: SmallInts  # those that hit it
    conflicts: SmallIntTable  # by depth: failures that hit the route, of which no backup avoids all
    untried: SmallInts  # by depth: how many of those the route is yet to keep off
    tries: int  # left, of placing a route
    paths: PathPair


def new_path_pair(nodes: int, arcs: int) -> PathPair:
    return PathPair(
        in_pair=np.zeros(arcs, np.bool_),
        entered_by=np.zeros(nodes, np.int32),
        second=new_dijkstra(2 * nodes, arcs, 2 * nodes),
    )


@view
def members_of_failure(protection: Protection, failure: int) -> SmallInts:
    return protection.members[protection.first_member[failure] : protection.first_member[failure + 1]]


@view
def groups_of(protection: Protection, failure: int) -> SmallInts:
    return protection.groups[protection.first_group[failure] : protection.first_group[failure + 1]]
