"""Raises the bound by the volume algorithm, which steps from the best multipliers along an average of subgradients."""

from math import inf, sqrt
from typing import NamedTuple

from solvers.chains.kernels.lagrangian.request_subproblem import level_scale, solve_request
from solvers.chains.kernels.lagrangian.segment_costs import update_segment_costs
from solvers.chains.kernels.lagrangian.server_subproblem import note_reduced_costs, solve_servers
from solvers.chains.kernels.lagrangian.side_constraints import (
    dualise_sides,
    first_changing,
    update_side_direction,
)
from solvers.chains.kernels.lagrangian.state import Relaxation
from solvers.chains.kernels.lagrangian.subgradient import add_subgradient, blended
from solvers.compiled import entry, inline, kernel

_ROUNDING = 2e-9  # a share of all summed terms; also covers the evaluator's wider tolerance
LEAST_STEP_FACTOR = 1e-4


class VolumeTuning(NamedTuple):
    """Tuning of the volume algorithm. The step factor is the share of the gap to the target that a step aims for."""

    most_step_factor: float = 2.0
    speed_up: float = 1.1
    slow_down: float = 0.66
    stalls: float = 8.0  # rounds without a gain, before slowing down
    reach: float = 0.05  # the most gap that counts, as a share of the bound (or of the gap, if larger)
    most_step_size: float = 2.0
    blend: float = 0.5  # at a step factor of 1
    most_blend: float = 0.3
    least_blend: float = 0.02


TUNING = VolumeTuning()


@kernel
def _value_of_trial(relaxation: Relaxation) -> float:
    """Takes a step from the best multipliers, solves both subproblems there, and returns the bound."""
    volume = relaxation.volume
    hosts = relaxation.hosts
    volume.magnitude = 0.0
    for step in range(len(relaxation.trial.level)):
        move = volume.step_size * level_scale(relaxation, step) * relaxation.direction.level[step]
        relaxation.trial.level[step] = max(0.0, relaxation.centre.level[step] + move)
    for vnf in range(len(hosts.most)):
        move = volume.step_size * relaxation.direction.count_multiplier[vnf] / max(hosts.most[vnf], 1.0)
        relaxation.trial.count_multiplier[vnf] = min(
            1.0, max(0.0, relaxation.centre.count_multiplier[vnf] + move)
        )
    for cell in range(len(hosts.items)):
        hosts.items[cell] = hosts.earned[cell] = hosts.load[cell] = 0
    for index in range(first_changing(relaxation), len(relaxation.used.flat)):
        relaxation.used.flat[index] = 0.0
    value = -dualise_sides(relaxation)
    for request in range(len(relaxation.demand.source)):
        route_value = solve_request(relaxation, request)
        value += route_value
        volume.magnitude += abs(route_value)
    if value == inf:
        return inf
    earned = solve_servers(relaxation)
    return float(value - earned - _ROUNDING * (volume.magnitude + abs(earned)))


@kernel
def _update_direction(relaxation: Relaxation) -> None:
    volume = relaxation.volume
    hosts = relaxation.hosts
    volume.agreement = volume.length = 0.0
    for request in range(len(relaxation.demand.source)):
        add_subgradient(relaxation, request)
    update_side_direction(relaxation)
    for server in range(len(volume.servers)):
        volume.servers[server] += volume.blend * (relaxation.used.server[server] - volume.servers[server])
    for vnf in range(len(hosts.most)):
        running = 0.0
        for server in range(len(volume.servers)):
            running += relaxation.used.instance[vnf, server]
            volume.instances[vnf, server] += volume.blend * (
                relaxation.used.instance[vnf, server] - volume.instances[vnf, server]
            )
        excess = running - hosts.most[vnf] if hosts.cutoff[vnf] > 0 else 0.0
        scale = hosts.cutoff[vnf] / max(hosts.most[vnf], 1.0)
        relaxation.direction.count_multiplier[vnf] = blended(
            relaxation,
            relaxation.direction.count_multiplier[vnf],
            excess,
            scale,
            relaxation.centre.count_multiplier[vnf] == 0,
        )


@inline
def _adopt_trial(relaxation: Relaxation) -> None:
    centre = relaxation.centre
    trial = relaxation.trial
    demand = relaxation.demand
    for step in range(len(centre.level)):
        request = demand.step_request[step]
        centre.level[step] = trial.level[step]
        for column in range(
            relaxation.routes.width[request] if step + 1 < demand.first_step[request + 1] else 0
        ):
            centre.shift[step, column] = trial.shift[step, column]
    for row in range(len(centre.side)):
        centre.side[row] = trial.side[row]
    for vnf in range(len(centre.count_multiplier)):
        centre.count_multiplier[vnf] = trial.count_multiplier[vnf]


@entry
def ascend(relaxation: Relaxation, until: int) -> None:
    """Runs rounds of the volume algorithm until `work` has reached `until`, or the bound has stopped rising."""
    volume = relaxation.volume
    if not relaxation.sides.see_links:  # the side constraints of earlier weights may have changed the costs
        update_segment_costs(relaxation, relaxation.base)
        until = max(until, relaxation.work + 1)
    while relaxation.work < until and volume.step_factor > LEAST_STEP_FACTOR and volume.best < volume.target:
        value = _value_of_trial(relaxation)
        if value == inf:
            volume.best = inf
            return
        volume.rounds += 1
        usual_blend = min(TUNING.most_blend, max(TUNING.least_blend, TUNING.blend * sqrt(volume.step_factor)))
        volume.blend = max(1 / volume.rounds, usual_blend / volume.patience)
        _update_direction(relaxation)
        volume.stalled = 0 if value > volume.best else volume.stalled + 1
        if value > volume.best:
            volume.best = value
            _adopt_trial(relaxation)
            note_reduced_costs(relaxation)
            volume.step_factor = min(
                TUNING.most_step_factor, volume.step_factor * (TUNING.speed_up if volume.agreement > 0 else 1)
            )
        elif volume.stalled >= TUNING.stalls * volume.patience**0.25:
            volume.stalled = 0
            volume.step_factor *= TUNING.slow_down
        gap = volume.target - volume.best
        rise = volume.step_factor * (
            min(gap, TUNING.reach * max(volume.best, gap)) if volume.best > 0 else gap
        )
        volume.step_size = (
            rise / volume.length if rise < TUNING.most_step_size * volume.length else TUNING.most_step_size
        )
