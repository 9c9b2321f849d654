"""The arrays for protected requests: which elements fail together, and the search for two disjoint routes."""

import numpy as np

from solvers.chains.kernels.data.dijkstra import Dijkstra, new_dijkstra
from solvers.compiled import Bools, Ints, SmallInts, SmallIntTable, Struct, view

BY_LINK, BY_SERVER, BY_NODE = range(3)


class Protection(Struct):
    """The protected requests, their backups, and the failures that they must survive.

    A backup is a chain of its own. Failures are numbered in the order links, nodes, servers, risk groups.
    """

    partner: SmallInts  # by request, as are the next two: a request's backup, a backup's request, or NONE
    level: SmallInts
    is_optional: Bools  # whether it is a backup that its request may do without
    pay_in_full: bool  # whether the job's objectives and limits charge a backup like a route
    first_node: int
    first_server: int
    first_member: SmallInts  # by failure: where the links and servers that it takes down begin in `members`
    members: SmallInts
    first_group: SmallInts  # by failure: where a link's or a server's risk groups begin in `groups`
    groups: SmallInts


class PathPair(Struct):
    """The working arrays of Suurballe's algorithm, which finds two disjoint paths."""

    in_pair: Bools  # by arc
    entered_by: SmallInts  # by node: the first path's arc into it, or NONE
    second: Dijkstra  # over `2 * node`, and `2 * node + 1` where the path can only run back along the first


class Pairing(Struct):
    """The working arrays of the search for a protected request's route and backup."""

    blocked: SmallInts  # by failure, for links and servers: how many of the avoided failures take it down
    has_blocked: bool
    listed_in: Ints  # by failure: equal to `listing` if the failure is in the latest list
    listing: int
    avoided: SmallInts  # the failures that the first route must avoid
    exposed: SmallInts  # the failures that hit the first route
    conflicts: SmallIntTable  # by depth: a set of failures that hit the route, of which no backup avoids all
    untried: SmallInts  # by depth: how many failures of that set the route has not yet tried to avoid
    tries: int  # how many more times a route may be placed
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
