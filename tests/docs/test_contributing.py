"""The contributor's page says what the code does."""

import re

import pytest

from solvers import chains
from solvers.chains.objectives import entries
from tests.docs.manual import ROOT, code, read, tutorial_problem

PAGE = "guides/contributing.md"
KM_PER_MS = 100
# Worked out on paper from the tutorial's nine placements, as (Mbps x km, watts).
FRONT = [(16_000, 350), (26_000, 300), (28_000, 200), (32_000, 150), (46_000, 100)]


@pytest.fixture
def example_objective():
    """Runs the page's class as if it stood in `entries`, and gives its name."""
    [snippet] = code(PAGE, "python")
    exec(snippet, dict(vars(entries)))
    yield entries.ENTRIES[-1].name
    entries.ENTRIES.pop()


@pytest.mark.parametrize(
    "options",
    [{"algorithm": "lns", "max_evaluations": 500}, {"algorithm": "ilp", "time_limit_s": 120}],
    ids=["lns", "ilp"],
)
def test_the_example_objective_needs_no_other_code(example_objective, options):
    body = tutorial_problem()
    for link in body["topology"]["links"]:
        link["length_km"] = KM_PER_MS * link["delay_ms"]
    problem = chains.parse_problem(body)
    names = [example_objective, "power"]
    front = chains.solve(problem, chains.SolverOptions(objectives=names, seed=1, **options))

    evaluated = [chains.evaluate(problem, chains.expand(problem, each).placement) for each in front.solutions]
    for results in (front.solutions, evaluated):
        assert sorted(tuple(round(each.objectives[name], 6) for name in names) for each in results) == FRONT
    assert front.bounds[example_objective] == pytest.approx(FRONT[0][0])


def test_it_lists_exactly_the_make_targets():
    targets = re.findall(r"^([a-z]+):.*## ", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert set(re.findall(r"^\| `make (\w+)`", read(PAGE), re.MULTILINE)) == set(targets) - {"help"}
