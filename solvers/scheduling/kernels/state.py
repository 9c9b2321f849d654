"""A scheduling problem as flat arrays, and the workspace that one thread changes."""

from solvers.compiled import Bools, Floats, FloatTable, Ints, SmallInts, Struct, inline
from solvers.compiled.rng import Rng

NONE = -1
TRANSMISSION, SPARE, PROCESSING, MAKESPAN = range(4)
HUGE = 1e300  # more than any finite time or score


class ProblemArrays(Struct):
    """The scheduling problem, which all threads share."""

    first_step: SmallInts  # by request
    release: Floats
    step_request: SmallInts  # by step, as are the next four
    before: SmallInts  # in its chain, or NONE
    after: SmallInts
    size: Floats
    first_eligible: SmallInts  # where its VMs begin in `eligible`
    eligible: SmallInts
    duration: FloatTable  # step, VM
    ms_per_mbit: FloatTable  # VM, VM; infinite without a route
    capacity: Floats  # by VM; 0 if unlimited
    limit: Floats  # the capacity with its tolerance; infinite if unlimited
    fitting: SmallInts  # a VM for each step, such that all steps fit


class Plan(Struct):
    """A schedule's chromosome. `order` lists each request once per step: its k-th entry stands for its k-th step."""

    order: SmallInts
    vm: SmallInts  # by step; NONE leaves the choice to the decoder


class Graph(Struct):
    """A schedule as the sequence of steps on each VM, for the tabu search. The arrays are by step."""

    first: SmallInts  # by VM
    previous: SmallInts
    following: SmallInts
    length: Floats
    head: Floats  # its earliest start
    tail: Floats  # the longest path from the step's start to the end of the schedule
    waiting: SmallInts  # how many of its predecessors are not yet in `in_order`
    in_order: SmallInts  # the steps, sorted topologically
    path: SmallInts  # a critical path, from its end
    tabu_until: Ints
    sequence: SmallInts  # one VM's steps without the one being moved, with their ends and tails
    sequence_end: Floats
    sequence_tail: Floats


class Workspace(Struct):
    """One thread's scheduling plan and its start times, with scratch space."""

    arrays: ProblemArrays
    plan: Plan
    saved_plan: Plan
    graph: Graph
    rng: Rng
    halt: Ints
    weights: Floats
    totals: Floats
    start: Floats  # by step
    next_step: SmallInts  # by request
    from_mate: Bools  # by request: whether a crossover takes it from the mate
    assigned: Floats  # in Mbit; by VM, as are the rest
    users: SmallInts
    avoided: Bools  # VMs to use only if no other VM fits
    blocks: SmallInts  # how many intervals it is busy for
    busy_from: FloatTable
    busy_to: FloatTable
    last_vm: int  # the VM last chosen


@inline
def transfer(arrays: ProblemArrays, step: int, vm: int, next_vm: int) -> float:
    """Returns the time to send a step's data to the next VM. Without a route it is infinite, even for no data."""
    rate = arrays.ms_per_mbit[vm, next_vm]
    return float(rate * arrays.size[step] if rate < HUGE else rate)
