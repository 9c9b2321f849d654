"""Nodes and links as arrays."""

from collections.abc import Mapping

import numpy as np

from solvers.chains.arrays.amounts import floats, limits, numbers, offsets
from solvers.chains.arrays.terms import Terms
from solvers.chains.constraints.lowering import ConstraintSet
from solvers.chains.kernels.data.problem import Network
from solvers.chains.model.situation import Situation
from solvers.chains.objectives.entries import MaxLinkLoad, MaxLinkUtilization


def network_arrays(
    situation: Situation, constraints: ConstraintSet, terms: Terms, nodes: Mapping[str, int]
) -> Network:
    links = situation.problem.topology.links
    head = numbers(nodes[end] for link in links for end in (link.target, link.source))
    arcs = np.arange(len(head), dtype=np.int32)
    tail = head[arcs ^ 1]
    shared = np.repeat([link.duplex == "shared" for link in links], 2)
    ways = [(link, leaving) for link in links for leaving in (link.source, link.target)]
    capacity = floats(situation.free_mbps(*way) or 0.0 for way in ways)
    limit = limits(situation.usable_mbps(*way) for way in ways)
    limit -= floats(situation.held_mbps(*way) for way in ways)
    ceiling = limits([terms.ceiling_on(MaxLinkLoad)])
    if (share := terms.ceiling_on(MaxLinkUtilization)) is not None:
        ceiling = np.minimum(ceiling, limits(min(share, 1.0) * free if free else None for free in capacity))
    limit = np.minimum(limit, np.maximum(ceiling, limits(situation.tolerated_mbps(*way) for way in ways)))
    up = np.array([constraints.may_carry(link) for link in links], bool).repeat(2)
    return Network(
        first_out=offsets(np.bincount(tail[up], minlength=len(nodes))),
        arcs_out=arcs[up][np.argsort(tail[up], kind="stable")],
        head=head,
        channel=np.where(shared, arcs & ~1, arcs),
        delay=floats(link.delay_ms for link in links).repeat(2),
        limit=np.where(up, np.maximum(limit, 0.0), -1.0),
        inverse_capacity=np.divide(1, capacity, out=np.zeros(len(arcs)), where=capacity > 0),
    )
