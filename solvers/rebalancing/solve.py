"""Plans a rebalancing: surveys what runs, searches, writes the steps, and has the evaluator check where they end.

Modules that import numba are imported inside the functions, as the API process needs none of them.
"""

import secrets
from dataclasses import replace

from solvers.chains.model.problem import Problem
from solvers.chains.model.running import Unavailable, total_of
from solvers.chains.model.situation import Situation
from solvers.rebalancing.goal import check_options, factors_of
from solvers.rebalancing.inventory import Inventory
from solvers.rebalancing.model import RebalancingOptions, RebalancingPlan, RebalancingProblem
from solvers.rebalancing.survey import Survey
from solvers.search.front import OnProgress, ShouldStop, SolverError
from solvers.search.run import Budget
from solvers.warmup import Kernels, kernels_reached, prepare


def rebalance(
    problem: RebalancingProblem,
    options: RebalancingOptions,
    on_progress: OnProgress | None = None,
    *,
    should_stop: ShouldStop | None = None,
    seed: int | None = None,
    max_evaluations: int | None = None,
) -> RebalancingPlan:
    """Returns the best plan that was found, however soon `should_stop` returns True. Raises InputError for bad options.

    With a `seed`, `max_evaluations` replaces the time limit and makes the run repeatable.
    """
    from solvers.rebalancing.arrays import Arrays
    from solvers.rebalancing.costs import Costs
    from solvers.rebalancing.search import Search
    from solvers.rebalancing.steps import StepWriter
    from solvers.rebalancing.stuck import find_stuck

    check_options(problem.topology, options)
    prepare(rebalancing_kernels())  # before the search starts its clock
    budget = Budget(None if max_evaluations else options.time_limit_s, max_evaluations, should_stop)
    survey = Survey(problem)
    before = survey.objectives()
    deployments = [survey.checked(number) for number in range(len(problem.deployments))]
    inventory = Inventory(
        Situation(Problem(topology=problem.topology)), deployments, total_of(problem.pending)
    )
    arrays = Arrays(inventory, options.drain or Unavailable(), problem.closed)
    costs = Costs(arrays, factors_of(options.weights or {}, before, int(arrays.instances.steps.sum())))
    # Writing and checking the plan takes about as long as the survey. The search gets at least a third of the limit.
    budget.reserve_s = min(budget.elapsed_s, options.time_limit_s * 2 / 3 - budget.elapsed_s)
    seed = secrets.randbelow(2**31) if seed is None else seed
    search = Search(arrays, costs, options.max_migrations, budget, seed, on_progress)
    schedule = search.run()

    writer = StepWriter(arrays)
    steps = list(map(writer.write, schedule.steps))
    placements = list(map(writer.placement, range(len(deployments))))
    ended = [replace(each, placement=new) for each, new in zip(problem.deployments, placements, strict=True)]
    survey = Survey(replace(problem, deployments=ended))
    for number in {step.deployment for step in schedule.steps}:
        if faults := survey.violations_since(deployments[number], number):
            raise SolverError(f"the rebalancing ends with an invalid placement: {faults[0].detail}")
    search.reach(schedule)
    return RebalancingPlan(
        before=before | {"migrations": 0, "reassignments": 0},
        after=survey.objectives() | {"migrations": writer.migrations, "reassignments": writer.reassignments},
        steps=steps,
        stuck=find_stuck(
            arrays, search.workspace, [each.id for placement in placements for each in placement.instances]
        ),
        stop_reason=search.stop_reason,
        evaluations=budget.evaluations,
    )


def rebalancing_kernels() -> Kernels:
    from solvers.rebalancing.search import Search
    from solvers.rebalancing.stuck import find_stuck

    return kernels_reached(Search, find_stuck)
