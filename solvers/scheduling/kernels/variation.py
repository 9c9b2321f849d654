"""Crossover, and a local search that keeps the mutations which lower the weighted objectives."""

from solvers.compiled import SmallInts, entry, inline, kernel
from solvers.compiled.rng import below, uniform
from solvers.scheduling.kernels.decoder import EARLIEST, try_decoding
from solvers.scheduling.kernels.state import NONE, SPARE, Plan, Workspace


@kernel
def copy_plan(source: Plan, target: Plan) -> None:
    for at in range(len(source.vm)):
        target.order[at] = source.order[at]
        target.vm[at] = source.vm[at]


@entry
def cross(w: Workspace, mate_order: SmallInts, mate_vm: SmallInts, share: float) -> None:
    """Some requests take the mate's VMs, and fill their places in the order as the mate has them."""
    plan = w.plan
    taken = 0
    for request in range(len(w.chosen)):
        w.chosen[request] = uniform(w.rng) < share
    for at in range(len(plan.order)):
        if w.chosen[w.shop.step_request[at]]:
            plan.vm[at] = mate_vm[at]
        if w.chosen[plan.order[at]]:
            while not w.chosen[mate_order[taken]]:
                taken += 1
            plan.order[at] = mate_order[taken]
            taken += 1


@inline
def _shift(order: SmallInts, source: int, target: int) -> None:
    direction = 1 if target > source else -1
    for at in range(source, target, direction):
        order[at], order[at + direction] = order[at + direction], order[at]


@kernel
def _change_vms(w: Workspace) -> None:
    """Give up a VM, or take one into use, or both; and let many steps choose again."""
    plan = w.plan
    steps = len(w.plan.vm)
    closed = plan.vm[below(w.rng, steps)] if uniform(w.rng) < 0.7 else NONE
    share = uniform(w.rng) ** 0.3
    for step in range(steps):
        if plan.vm[step] == closed or uniform(w.rng) < share:
            plan.vm[step] = NONE
    if closed == NONE or uniform(w.rng) < 0.5:
        w.shunned[below(w.rng, len(w.shunned))] = False
    if closed != NONE:
        w.shunned[closed] = True


@kernel
def _mutate(w: Workspace) -> None:
    plan = w.plan
    steps = len(w.plan.vm)
    for vm in range(len(w.users)):
        w.shunned[vm] = w.weights[SPARE] > 0 and not w.users[vm] and w.shop.capacity[vm] > 0
    if uniform(w.rng) < 0.08:
        _change_vms(w)
        return
    for _ in range(1 + below(w.rng, 3)):
        source = below(w.rng, steps)
        request = plan.order[source]
        for step in range(w.shop.first_step[request], w.shop.first_step[request + 1]):
            first = w.shop.first_option[step]
            end = w.shop.first_option[step + 1]
            draw = uniform(w.rng)
            if draw < 0.8:
                plan.vm[step] = NONE if draw > 0.1 else w.shop.options[first + below(w.rng, end - first)]
        if uniform(w.rng) < 0.5:
            _shift(plan.order, source, below(w.rng, steps))


@inline
def _score(w: Workspace) -> float:
    score = 0.0
    for objective in range(len(w.totals)):
        score += w.weights[objective] * w.totals[objective]
    return score


@entry
def climb(w: Workspace, tries: int) -> None:
    """The plan must be decoded, and is again at the end. The first mutation of a few is kept regardless."""
    best = 1e300 if uniform(w.rng) < 0.1 else _score(w)
    is_current = True
    for _ in range(tries):
        copy_plan(w.plan, w.spare_plan)
        _mutate(w)
        is_current = try_decoding(w, EARLIEST) and _score(w) <= best
        if is_current:
            best = _score(w)
        else:
            copy_plan(w.spare_plan, w.plan)
    if not is_current:
        try_decoding(w, EARLIEST)
