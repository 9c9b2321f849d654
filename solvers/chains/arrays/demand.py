"""Requests as arrays."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from operator import mul

import numpy as np

from solvers.chains.arrays.amounts import floats, limits, numbers, offsets, table
from solvers.chains.arrays.terms import Terms
from solvers.chains.kernels.data.problem import UNLIMITED, Demand
from solvers.chains.model.situation import Situation
from solvers.chains.objectives.entries import MaxLatency


def demand_arrays(
    situation: Situation, terms: Terms, nodes: Mapping[str, int], dimensions: Sequence[str]
) -> Demand:
    problem = situation.problem
    requests = problem.requests
    count = len(requests)
    vnfs = {vnf.id: vnf for vnf in problem.vnfs}
    types = {name: number for number, name in enumerate(vnfs)}
    steps = [step for request in requests for step in request.chain]
    lengths = numbers(len(request.chain) for request in requests)
    step_request = np.repeat(np.arange(count, dtype=np.int32), lengths)
    mbps = floats(
        rate
        for request in requests
        for rate in accumulate(
            (vnfs[step.vnf].bandwidth_factor for step in request.chain), mul, initial=request.bandwidth_mbps
        )
    )
    processing = floats(map(situation.processing_ms, requests))
    budget = limits(request.max_delay_ms for request in requests) - processing
    soft = np.array([request.slo_penalty is not None for request in requests])
    return Demand(
        source=numbers(nodes[request.source] for request in requests),
        target=numbers(nodes[request.target] for request in requests),
        first_step=offsets(lengths),
        step_type=numbers(types[step.vnf] for step in steps),
        step_request=step_request,
        need=np.column_stack(
            [
                mbps[np.arange(len(steps)) + step_request],
                table([step.resources for step in steps], dimensions),
            ]
        ),
        mbps=mbps,
        processing_ms=processing,
        hard_budget=np.minimum(
            np.where(soft, UNLIMITED, budget), limits([terms.ceiling_on(MaxLatency)]) - processing
        ),
        soft_budget=np.where(soft, budget, UNLIMITED),
        size=np.ones(count),
        typical_mbps=float(mbps.mean()),
        simple_paths=problem.rules.simple_paths,
        distinct_instances=problem.rules.distinct_instances,
    )
