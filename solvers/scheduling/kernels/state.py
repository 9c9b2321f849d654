"""A scheduling problem as flat arrays, and what one thread changes."""

from solvers.compiled import Bools, Floats, FloatTable, Ints, SmallInts, Struct, inline
from solvers.compiled.rng import Rng

NONE = -1
TRANSMISSION, SPARE, PROCESSING, MAKESPAN = range(4)


class Shop(Struct):
    """Shared by all threads."""

    first_step: SmallInts  # by request
    release: Floats
    step_request: SmallInts  # by step, as are the next four
    before: SmallInts  # in its chain, or NONE
    after: SmallInts
    size: Floats
    first_option: SmallInts  # where its VMs begin in `options`
    options: SmallInts
    duration: FloatTable  # step, VM
    ms_per_mbit: FloatTable  # VM, VM; infinite without a route
    capacity: Floats  # by VM; 0 if unlimited
    limit: Floats
    fitting: SmallInts  # a VM for each step, such that all fit


class Plan(Struct):
    """A chromosome. The k-th time that a request appears in `order` stands for its k-th step."""

    order: SmallInts
    vm: SmallInts  # by step; NONE leaves the choice to the decoder


class Graph(Struct):
    """A schedule as the sequence on each VM, for the tabu search. Arrays are by step."""

    first: SmallInts  # by VM
    previous: SmallInts
    following: SmallInts
    length: Floats
    head: Floats  # its earliest start
    tail: Floats  # the longest way from its start to the end of all
    waiting: SmallInts
    in_order: SmallInts
    path: SmallInts
    tabu_until: Ints
    lane: SmallInts  # one VM's steps without the one being moved, with their ends and tails
    lane_end: Floats
    lane_tail: Floats


class Workspace(Struct):
    shop: Shop
    plan: Plan
    spare_plan: Plan
    graph: Graph
    rng: Rng
    halt: Ints
    weights: Floats
    totals: Floats
    start: Floats  # by step
    next_step: SmallInts  # by request
    chosen: Bools
    assigned: Floats  # by VM, as are the rest
    users: SmallInts
    shunned: Bools  # to be used only if no other will do
    blocks: SmallInts  # how many stretches it is busy for
    busy_from: FloatTable
    busy_to: FloatTable
    cursor: int  # the VM last chosen


@inline
def transfer(shop: Shop, step: int, vm: int, next_vm: int) -> float:
    rate = shop.ms_per_mbit[vm, next_vm]
    return float(rate * shop.size[step] if rate < 1e300 else rate)
