import itertools

import pytest

from solvers.scheduling import (
    ALGORITHMS,
    OBJECTIVES,
    Schedule,
    ScheduleOptions,
    evaluate,
    expand,
    parse_problem,
    solve,
)
from solvers.scheduling.generator import SIZES, generate_problem
from solvers.search.front import Solution, SolverError
from solvers.validation import InputError
from tests.scheduling.random_problems import random_problem

# A reaches c only through b, at 250 Mbps, and d not at all.
VMS = [
    {"id": "a", "vnfs": ["fw"], "capacity_mbit": 10},
    {"id": "b", "vnfs": []},
    {"id": "c", "vnfs": ["nat"]},
    {"id": "d", "vnfs": ["dpi"]},
]
LINKS = [
    {"source": "a", "target": "b", "capacity_mbps": 1000, "used_mbps": 200},
    {"source": "c", "target": "b", "capacity_mbps": 250},
]
CHAIN = [{"vnf": "fw", "duration_ms": 3, "size_mbit": 4}, {"durations_ms": {"b": 30, "c": 2}}]


def on_paper(chain=CHAIN, requests=1):
    listed = [{"id": f"r{n}", "release_ms": 1, "chain": chain} for n in range(requests)]
    return parse_problem({"vms": VMS, "links": LINKS, "requests": listed})


def schedule(*steps):
    fields = ("request", "index", "vm", "start_ms", "end_ms")
    return Schedule.model_validate({"steps": [dict(zip(fields, step, strict=True)) for step in steps]})


FIRST = ("r0", 0, "a", 1, 4)


def test_a_case_worked_on_paper():
    best = schedule(FIRST, ("r0", 1, "c", 20, 22))
    values = {"transmission_delay": 20, "spare_capacity": 6, "processing_delay": 26, "makespan": 22}
    assert evaluate(on_paper(), best).model_dump() == {"valid": True, "violations": [], "objectives": values}
    (solution,) = solve(on_paper(), ScheduleOptions(objectives=["makespan"], max_evaluations=30)).solutions
    assert expand(on_paper(), solution).schedule == best


@pytest.mark.parametrize(
    ("code", "problem", "steps"),
    [
        ("too_early", on_paper(), [FIRST, ("r0", 1, "b", 8.9, 38.9)]),
        ("too_early", on_paper(CHAIN[:1]), [("r0", 0, "a", 0, 3)]),
        ("wrong_duration", on_paper(), [FIRST, ("r0", 1, "c", 20, 21)]),
        ("vm_not_allowed", on_paper(), [FIRST, ("r0", 1, "a", 4, 6)]),
        (
            "no_route",
            on_paper([CHAIN[0], {"durations_ms": {"a": 1, "d": 1}}]),
            [FIRST, ("r0", 1, "d", 50, 51)],
        ),
        ("missing_step", on_paper(), [FIRST]),
        ("duplicate_step", on_paper(CHAIN[:1]), [FIRST, FIRST]),
        ("unknown_step", on_paper(CHAIN[:1]), [FIRST, ("r0", 1, "a", 4, 6)]),
        ("overlap", on_paper(CHAIN[:1], 2), [FIRST, ("r1", 0, "a", 3, 6)]),
        (
            "vm_capacity",
            on_paper([{"durations_ms": {"a": 3, "b": 3}, "size_mbit": 6}], 2),
            [FIRST, ("r1", 0, "a", 4, 7)],
        ),
    ],
)
def test_the_validator_names_each_fault(code, problem, steps):
    assert [violation.code for violation in evaluate(problem, schedule(*steps)).violations] == [code]


@pytest.mark.parametrize("algorithm", list(ALGORITHMS)[1:])
def test_schedules_are_valid_and_their_objectives_the_validators(algorithm):
    sizes = {"population_size": 5} if "population_size" in ALGORITHMS[algorithm].options else {}
    for seed in range(first := 40 * list(ALGORITHMS).index(algorithm), first + 40):
        problem = random_problem(seed)
        names = list(OBJECTIVES)[seed % 4 :]
        for solution in solve(
            problem,
            ScheduleOptions(algorithm=algorithm, objectives=names, max_evaluations=15, seed=seed, **sizes),
        ).solutions:
            truth = evaluate(problem, expand(problem, solution).schedule).objectives
            assert solution.objectives == pytest.approx({name: truth[name] for name in names}, rel=1e-9), seed


def least_makespan(problem):
    """Over every order and every assignment, for a problem without links."""
    steps = [(r, index, step) for r in problem.requests for index, step in enumerate(r.chain)]
    choices = [[vm for vm in problem.vms if step.duration_on(vm) is not None] for *_, step in steps]
    least = float("inf")
    for vms, order in itertools.product(
        itertools.product(*choices), set(itertools.permutations(r.id for r, *_ in steps))
    ):
        waiting = list(zip(steps, vms, strict=True))
        free = {}
        ready = {}
        timed = []
        for name in order:
            (request, index, step), vm = waiting.pop(
                next(n for n, each in enumerate(waiting) if each[0][0].id == name)
            )
            start = max(free.get(vm.id, 0), ready.get(name, request.release_ms))
            free[vm.id] = ready[name] = start + step.duration_on(vm)
            timed.append((name, index, vm.id, start, ready[name]))
        if max(free.values()) < least and evaluate(problem, schedule(*timed)).valid:
            least = max(free.values())
    return least


@pytest.mark.parametrize("seed", range(25))
def test_the_makespan_is_that_of_brute_force(seed):
    problem = random_problem(seed, most_requests=3).model_copy(update={"links": []})
    (solution,) = solve(
        problem, ScheduleOptions(objectives=["makespan"], max_evaluations=60, seed=1)
    ).solutions
    assert solution.objectives["makespan"] == pytest.approx(least_makespan(problem))


def test_the_front_dominates_the_baselines_and_repeats_on_any_threads():
    problem = generate_problem(*SIZES["small"])
    options = ScheduleOptions(max_evaluations=600, seed=1)
    front = solve(problem, options, threads=1)
    assert front == solve(problem, options, threads=3)
    for baseline in ("first_fit", "next_fit", "random_fit"):
        (rival,) = solve(problem, ScheduleOptions(algorithm=baseline, seed=1)).solutions
        assert any(
            all(s.objectives[name] <= value for name, value in rival.objectives.items())
            for s in front.solutions
        )


def test_a_short_step_fills_an_idle_gap():
    chains = [[{"durations_ms": {"a": 5}}, {"durations_ms": {"b": 1}}], [{"durations_ms": {"b": 4}}]]
    problem = parse_problem(
        {"vms": VMS, "requests": [{"id": f"r{n}", "chain": c} for n, c in enumerate(chains)]}
    )
    (solution,) = solve(problem, ScheduleOptions(algorithm="first_fit")).solutions
    assert [step.start_ms for step in expand(problem, solution).schedule.steps] == [0, 5, 0]
    with pytest.raises(SolverError, match="claims makespan"):
        expand(problem, Solution({"makespan": 5}, solution.encoded))


def test_capacities_that_only_one_packing_meets():
    vms = [{"id": name, "capacity_mbit": 12} for name in "ab"]
    requests = [
        {"id": f"r{n}", "chain": [{"vnf": "f", "duration_ms": 1, "size_mbit": s}]}
        for n, s in enumerate([6, 4, 4, 4, 6])
    ]
    problem = parse_problem({"vms": vms, "requests": requests})
    (solution,) = solve(problem, ScheduleOptions(algorithm="first_fit")).solutions
    assert solution.objectives["spare_capacity"] == 0


@pytest.mark.parametrize(
    ("pointer", "words", "chain", "requests"),
    [
        (
            "/requests/0/chain/0",
            "step 0 of request 'r0'.*did you mean 'nat'",
            [{"vnf": "natt", "duration_ms": 1}],
            1,
        ),
        ("/requests/0/chain/0", "11 Mbit are more", [{"vnf": "fw", "duration_ms": 1, "size_mbit": 11}], 1),
        ("/requests/0/chain", "linked to each other", [CHAIN[0], {"vnf": "dpi", "duration_ms": 1}], 1),
        ("/requests/0/chain/0/duration_ms", "required", [{"vnf": "fw"}], 1),
        ("/requests/0/chain/0/durations_ms/e", "unknown VM", [{"durations_ms": {"e": 1}}], 1),
        ("/vms", "no way was found", CHAIN, 3),
    ],
)
def test_what_cannot_be_scheduled_is_refused(pointer, words, chain, requests):
    with pytest.raises(InputError, match=words) as refusal:
        on_paper(chain, requests)
    assert [error.pointer for error in refusal.value.errors] == [pointer]
