"""Requests as arrays."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from operator import mul

import numpy as np

from solvers.chains.flat.amounts import floats, limits, numbers, offsets, table, term_table
from solvers.chains.kernels.data import UNLIMITED, Demand
from solvers.chains.model import Problem


def flatten_demand(problem: Problem, nodes: Mapping[str, int], dimensions: Sequence[str]) -> Demand:
    requests, count = problem.requests, len(problem.requests)
    vnfs = {vnf.id: vnf for vnf in problem.vnfs}
    types = {name: number for number, name in enumerate(vnfs)}
    steps = [step for request in requests for step in request.chain]
    lengths = numbers(len(request.chain) for request in requests)
    step_request = np.repeat(np.arange(count, dtype=np.int32), lengths)
    entering = floats(request.bandwidth_mbps for request in requests)
    mbps = floats(
        rate
        for request in requests
        for rate in accumulate(
            (vnfs[step.vnf].bandwidth_factor for step in request.chain), mul, initial=request.bandwidth_mbps
        )
    )
    processing = floats(sum(vnfs[step.vnf].delay_ms for step in request.chain) for request in requests)
    budget = limits(request.max_delay_ms for request in requests) - processing
    soft = np.array([request.slo_penalty is not None for request in requests])
    penalty = floats(request.slo_penalty or 0.0 for request in requests)
    unserved = term_table(1, slo_cost=penalty.sum(), rejections=count, allocated_vnfs=0 if steps else -1)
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
        hard_budget=np.where(soft, UNLIMITED, budget),
        soft_budget=np.where(soft, budget, UNLIMITED),
        penalty=penalty,
        mbps_share=entering / entering.sum() if entering.any() else np.full(count, 1 / count),
        step_share=lengths / max(len(steps), 1),
        footprint=np.ones(count),
        unserved_totals=unserved[0],
        typical_mbps=float(mbps.mean()),
        simple_paths=problem.rules.simple_paths,
        distinct_instances=problem.rules.distinct_instances,
    )
