"""Handles the side constraints, which are relaxed with one multiplier each.

They are the limits, the link capacities, the maximum link loads (peaks), and the minimum instance and server counts.
"""

from solvers.chains.kernels.lagrangian.segment_costs import update_segment_costs
from solvers.chains.kernels.lagrangian.state import Relaxation
from solvers.chains.kernels.lagrangian.subgradient import blended
from solvers.compiled import inline, kernel

_LEAST_SCALE = 0.1  # a step is proportional to the multiplier plus this share of its usual value


@inline
def first_changing(relaxation: Relaxation) -> int:
    """Returns the first index of the cost vector that a side constraint may change."""
    return 0 if relaxation.sides.see_links else 2 * len(relaxation.base.crossing)


@inline
def _scale(relaxation: Relaxation, row: int) -> float:
    sides = relaxation.sides
    return float((relaxation.centre.side[row] + _LEAST_SCALE * sides.usual_multiplier[row]) / sides.size[row])


@inline
def _share_out_peak(relaxation: Relaxation, peak: int) -> None:
    """Scales the channels' multipliers for a maximum link load, so that they sum to the unit cost of that maximum."""
    sides = relaxation.sides
    rows = range(sides.first_of_peak[peak], sides.first_of_peak[peak + 1])
    total = 0.0
    for row in rows:
        total -= relaxation.trial.side[row] * sides.amount[sides.first[row]]
    for row in rows:
        relaxation.trial.side[row] *= relaxation.base.peak[peak] / total if total > 0 else 0.0


@kernel
def dualise_sides(relaxation: Relaxation) -> float:
    """Sets the side constraints' trial multipliers and adds them to the costs. Returns what the bound must subtract."""
    sides = relaxation.sides
    multipliers = relaxation.trial.side
    for index in range(first_changing(relaxation), len(relaxation.cost.flat)):
        relaxation.cost.flat[index] = relaxation.base.flat[index]
    for row in range(len(multipliers)):
        multiplier = (
            relaxation.centre.side[row]
            + relaxation.volume.step_size * _scale(relaxation, row) * relaxation.direction.side[row]
        )
        multipliers[row] = min(max(multiplier, 0.0), sides.most_multiplier[row])
    for peak in range(len(relaxation.base.peak)):
        _share_out_peak(relaxation, peak)
    allowed = 0.0
    for row in range(len(multipliers)):
        if multipliers[row] > 0:
            allowed += multipliers[row] * sides.most[row]
            relaxation.volume.magnitude += multipliers[row] * abs(sides.most[row])
            for at in range(sides.first[row], sides.first[row + 1]):
                relaxation.cost.flat[sides.entry[at]] += multipliers[row] * sides.amount[at]
    if sides.see_links:
        update_segment_costs(relaxation, relaxation.cost)
    relaxation.work += len(relaxation.cost.flat) - first_changing(relaxation) + 4 * len(sides.entry)
    return allowed


@inline
def _excess(relaxation: Relaxation, row: int) -> float:
    sides = relaxation.sides
    excess = -float(sides.most[row])
    for at in range(sides.first[row], sides.first[row + 1]):
        excess += sides.amount[at] * relaxation.used.flat[sides.entry[at]]
    return excess


@kernel
def update_side_direction(relaxation: Relaxation) -> None:
    """Updates the direction of the side constraints' multipliers.

    A peak counts as the mean of its channels, weighted by their multipliers. So the multiplier of a channel above
    that mean rises.
    """
    sides = relaxation.sides
    for peak in range(len(relaxation.base.peak)):
        paid = 0.0
        for row in range(sides.first_of_peak[peak], sides.first_of_peak[peak + 1]):
            paid += relaxation.trial.side[row] * _excess(relaxation, row)
        relaxation.used.peak[peak] = paid / relaxation.base.peak[peak] if paid else 0.0
    for row in range(len(sides.most)):
        before = relaxation.direction.side[row]
        is_capped = relaxation.centre.side[row] >= sides.most_multiplier[row] and before >= 0
        scale = 0.0 if is_capped else _scale(relaxation, row)
        relaxation.direction.side[row] = blended(
            relaxation, before, _excess(relaxation, row), scale, relaxation.centre.side[row] == 0
        )
