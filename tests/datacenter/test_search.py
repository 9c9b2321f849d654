import moocore
import numpy as np
import pytest

from solvers.datacenter import ALGORITHMS, DatacenterOptions, expand, parse_problem, resolve_options, solve
from solvers.datacenter.generator import generate_problem
from solvers.search.front import Solution, SolverError
from solvers.search.packing import pack
from solvers.validation import InputError


def with_sizes(*services, ports=4, **changes):
    vnf = {"service_rate": 20, "queue_length": 20}
    listed = [
        {"id": f"s{n}", "arrival_rate": 40, "vnfs": [vnf | {"size": s} for s in sizes]}
        for n, sizes in enumerate(services)
    ]
    return parse_problem(generate_problem("fat_tree", ports).model_dump() | {"services": listed} | changes)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_gives_valid_placements_that_repeat_on_any_threads(algorithm):
    problem = generate_problem("dcell", 8)
    options = DatacenterOptions(
        algorithm=algorithm,
        population_size=8,
        max_evaluations=950 if algorithm in ("auto", "epoch_search") else 40,
        seed=1,
    )
    front = solve(problem, options, threads=1)
    assert front == solve(problem, options, threads=3)
    assert front.evaluations == (8 if algorithm == "spanning" else options.max_evaluations)
    for solution in front.solutions:
        assert {r.service for r in expand(problem, solution).placement.replicas} == {
            s.id for s in problem.services
        }


@pytest.mark.parametrize("seed", range(10))
def test_every_number_of_replicas_is_on_the_front(seed):
    problem = with_sizes([100])
    placements = [
        expand(problem, s).placement
        for s in solve(problem, DatacenterOptions(max_evaluations=2000, seed=seed)).solutions
    ]
    assert [len(placement.replicas) for placement in placements] == list(range(16, 0, -1))
    assert placements[0].usage.servers_by_load == [0] * 9 + [16]


def test_the_search_beats_its_initial_population():
    problem = generate_problem("fat_tree", 12)
    fronts = [
        solve(problem, DatacenterOptions(algorithm=name, max_evaluations=6000, seed=0))
        for name in ("spanning", "epoch_search")
    ]
    start, end = (np.array([list(s.objectives.values()) for s in front.solutions]) for front in fronts)
    reference = 1.1 * start.max(axis=0)
    assert moocore.hypervolume(end, ref=reference) > 1.05 * moocore.hypervolume(start, ref=reference)


def test_a_data_centre_that_is_exactly_full_is_solved():
    problem = with_sizes(*[[30, 70, 45, 55]] * 8)
    for solution in solve(problem, DatacenterOptions(max_evaluations=300, seed=0)).solutions:
        assert expand(problem, solution).placement.usage.servers_by_load[9] == 16


def test_one_objective_and_a_cancel():
    front = solve(with_sizes([60, 60]), DatacenterOptions(objectives=["power"]), should_stop=lambda: True)
    assert (front.stop_reason, [list(s.objectives) for s in front.solutions]) == ("cancelled", [["power"]])


def test_an_overfull_server_fails_loudly():
    with pytest.raises(SolverError, match=r"120\.0% full"):
        expand(with_sizes([60, 60]), Solution({}, pack(np.array([0, 3, 3]))))


ISLANDS = {
    "nodes": [{"id": "a"}, {"id": "b"}],
    "servers": [{"id": n, "node": n, "resources": {}} for n in "ab"],
}


@pytest.mark.parametrize(
    ("pointer", "words", "build"),
    [
        ("/services/0/vnfs/1/size", "more than a server", lambda: with_sizes([1, 101])),
        ("/services", "no way was found", lambda: with_sizes([60] * 17)),
        ("/fabric/ports", "even", lambda: with_sizes([1], fabric={"type": "leaf_spine", "ports": 5})),
        ("/fabric/ports", "needs it", lambda: with_sizes([1], fabric={"type": "dcell"})),
        (
            "/fabric/topology",
            "no path",
            lambda: with_sizes([1], fabric={"type": "topology", "topology": ISLANDS}),
        ),
        (
            "/model",
            "no use",
            lambda: resolve_options(
                with_sizes([1]), DatacenterOptions(algorithm="spanning", model="bounded")
            ),
        ),
    ],
)
def test_what_cannot_be_solved_is_refused(pointer, words, build):
    with pytest.raises(InputError, match=words) as refusal:
        build()
    assert [error.pointer for error in refusal.value.errors] == [pointer]
