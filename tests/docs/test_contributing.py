"""The contributor's page says what the code does."""

import re

import pytest

from solvers import chains
from solvers.chains.objectives import entries
from tests.chains.constraints import extending
from tests.docs.manual import ROOT, code, read, tutorial_problem

PAGE = "guides/contributing.md"
KM_PER_MS = 100
# Worked out on paper from the tutorial's nine placements, as (Mbps x km, watts).
FRONT = [(16_000, 350), (26_000, 300), (28_000, 200), (32_000, 150), (46_000, 100)]


@pytest.fixture
def example_objective():
    """Runs the page's class as if it stood in `entries`, and gives its name."""
    snippet, _, _ = code(PAGE, "python")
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


def with_countries(office_step):
    """The tutorial's problem, in which only Stockholm is in Sweden, and the office's step has more fields."""
    body = tutorial_problem()
    for node in body["topology"]["nodes"]:
        node["labels"] = {"country": "se" if node["id"] == "stockholm" else "no"}
    body["requests"][1]["chain"] = [{"vnf": "firewall", **office_step}]
    return body


def test_the_example_constraint_needs_no_other_code(tmp_path):
    _, field, entry = code(PAGE, "python")
    outside_sweden = with_countries({"where_not": {"country": "se"}})
    nowhere = with_countries({"where_not": {"country": "se"}, "server": "stockholm-1"})
    in_stockholm = {
        "instances": [{"id": "i", "vnf": "firewall", "server": "stockholm-1"}],
        "routes": [
            {"request": "shop", "instances": ["i"], "segments": [["west", "east"], ["east"]]},
            {"request": "office", "instances": ["i"], "segments": [[], ["east"]]},
        ],
    }
    calls = [
        (extending.solved, outside_sweden, ["latency", "power"]),
        (extending.solved, nowhere, ["latency"]),
        (extending.violations, outside_sweden, in_stockholm),
        (extending.written_back, outside_sweden),
        (extending.rechecks,),
    ]
    fronts, rejections, violations, written, rechecks = extending.run_extended(
        tmp_path, {"Step": field}, entry, calls
    )

    # Both in Bergen take 4 + 14 ms on links, and both in Trondheim 14 + 16 ms. Each pass of the firewall adds 1 ms.
    assert fronts == dict.fromkeys(extending.ALGORITHMS, ([(20, 150), (32, 100)], []))
    why = (
        "No server within reach (given the pin to server 'stockholm-1', where_not country='se') "
        "may host 'firewall' and is large enough for it."
    )
    assert rejections == dict.fromkeys(extending.ALGORITHMS, ([(5,)], [("no_eligible_server", why)]))
    assert violations == [("where_not", "/routes/1/instances/0")]
    assert written["requests"] == outside_sweden["requests"]
    assert "where_not" in rechecks["labels"]


def test_it_lists_exactly_the_make_targets():
    targets = re.findall(r"^([a-z]+):.*## ", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert set(re.findall(r"^\| `make (\w+)`", read(PAGE), re.MULTILINE)) == set(targets) - {"help"}
