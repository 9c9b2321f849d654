"""Finds the exact Pareto front, by the epsilon-constraint method over boxes.

The region that no known point dominates is a union of boxes, each of which is everything below one corner. Each box
is either proved empty, or gives a new point that splits it.
"""

import math
from collections.abc import Sequence

from solvers.chains.exact.incumbents import Caps, Incumbents
from solvers.chains.exact.prover import Prover
from solvers.search.run import Budget

RESOLUTION = 1e-6  # values nearer than this share count as the same

Corner = tuple[float, ...]


def _inside(inner: Corner, outer: Corner) -> bool:
    return all(a <= b for a, b in zip(inner, outer, strict=True))


def _below(prover: Prover, point: Corner, columns: Sequence[int]) -> Corner:
    """Returns, for each objective, the highest value that counts as better than the point's."""
    steps = zip(columns, point, strict=True)
    return tuple(prover.just_below(term, value, RESOLUTION, 4 * prover.grain(term)) for term, value in steps)


def _split(boxes: list[Corner], point: Corner, below: Corner) -> list[Corner]:
    kept = [box for box in boxes if not _inside(point, box)]
    parts = {
        (*box[:axis], most, *box[axis + 1 :])
        for box in boxes
        if _inside(point, box)
        for axis, most in enumerate(below)
    }
    return kept + [
        p for p in sorted(parts) if not any(p != other and _inside(p, other) for other in [*kept, *parts])
    ]


def complete_front(
    prover: Prover, incumbents: Incumbents, columns: Sequence[int], service: Caps, budget: Budget
) -> bool:
    """Adds the front's missing points to the incumbents. Returns whether it is proved that none is left."""
    boxes: list[Corner] = [(math.inf,) * len(columns)]
    empty: list[Corner] = []
    seen = set()
    complete = True
    while not budget.stop_reason():
        for candidate in incumbents.within(service):
            if candidate not in seen:
                seen.add(candidate)
                incumbents.keep(candidate)
                point = tuple(candidate.detail[list(columns)])
                boxes = _split(boxes, point, _below(prover, point, columns))
        boxes = [box for box in boxes if not any(_inside(box, other) for other in empty)]
        if not boxes:
            return complete
        caps = dict(service)
        for term, most in zip(columns, boxes[0], strict=True):
            if most < caps.get(term, math.inf):
                caps[term] = most
        seconds = budget.seconds_left / min(len(boxes), 3)
        proof = prover.minimise(columns[0], caps, RESOLUTION / 4, seconds, prover.grain(columns[0]))
        if proof.best is None:
            complete &= proof.closed
            empty.append(boxes[0])
        elif proof.closed:
            empty.append((*_below(prover, (proof.best.detail[columns[0]],), columns[:1]), *boxes[0][1:]))
    return False
