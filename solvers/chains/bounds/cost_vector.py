"""Builds the relaxation's cost vectors, which hold the least that each use of the network adds to a term."""

from math import prod

import numpy as np

from solvers.chains.arrays.events import coefficients_of, instance_coefficients, refunded_terms
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.kernels.data.problem import UNLIMITED
from solvers.chains.kernels.data.terms import MAX_LATENCY
from solvers.chains.kernels.lagrangian.state import CostVector
from solvers.compiled import Floats


def zero_vector(arrays: ProblemArrays) -> CostVector:
    arcs = len(arrays.network.head)
    shapes = {
        "crossing": (arcs,),
        "carried": (arcs,),
        "inner": (1,),
        "moved": (1,),
        "peak": (MAX_LATENCY,),
        "instance": (arrays.types, arrays.servers),
        "server": (arrays.servers,),
        "site": (arrays.nodes,),
        **dict.fromkeys(["served", "rejected", "late"], (arrays.requests,)),
    }
    ends = np.cumsum([prod(shape) for shape in shapes.values()])
    flat = np.zeros(ends[-1])
    parts = zip(shapes.items(), np.split(flat, ends[:-1]), strict=True)
    return CostVector(flat=flat, **{name: part.reshape(shape) for (name, shape), part in parts})


def index_vector(arrays: ProblemArrays) -> CostVector:
    """Returns a vector in which each entry holds its own index in `flat`."""
    entries = zero_vector(arrays)
    entries.flat[:] = np.arange(len(entries.flat))
    return entries


def costs_in(arrays: ProblemArrays, term: int) -> CostVector:
    """Returns the costs of a term, without its constant and without `max_latency`.

    A negative coefficient never cancels more than the fixed cost that it belongs to, so both are left out.
    """
    events = arrays.events
    costs = zero_vector(arrays)
    costs.crossing[:] = coefficients_of(events.link_crossed, term)
    costs.carried[:] = coefficients_of(events.mbps_carried, term).clip(0) + _leases_by_mbps(arrays, term)
    costs.inner[:] = coefficients_of(events.mbps_ms_between_vnfs, term)
    costs.moved[:] = coefficients_of(events.step_moved, term)
    costs.peak[:] = coefficients_of(events.maximum_risen, term)[:MAX_LATENCY]
    costs.instance[:] = instance_coefficients(events, arrays.supply, term).clip(0)
    if term not in refunded_terms(events.resource_taken):
        costs.server[:] = coefficients_of(events.server_used, term)
    costs.site[:] = coefficients_of(events.site_opened, term)
    costs.served[:] = coefficients_of(events.request_served, term)
    costs.rejected[:] = coefficients_of(events.request_rejected, term)
    costs.late[:] = coefficients_of(events.request_late, term)
    return costs


def _leases_by_mbps(arrays: ProblemArrays, term: int) -> Floats:
    """Returns each arc's lease as a cost per Mbps. A link costs at least its lease times the share that is full."""
    network = arrays.network
    is_own_channel = network.channel == np.arange(len(network.channel))
    room = (network.limit * is_own_channel).reshape(-1, 2).sum(axis=1)
    leases = coefficients_of(arrays.events.link_leased, term)
    is_limited = (room > 0) & (room < UNLIMITED / 2)
    return np.asarray(np.divide(leases, room, out=np.zeros(len(room)), where=is_limited)).repeat(2)
