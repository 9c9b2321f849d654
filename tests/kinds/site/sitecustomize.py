"""Python loads this into the processes of a test. It registers a fourth kind of job: halving a pile of weights."""

from functools import partial
from itertools import product
from types import SimpleNamespace

from pydantic import Field

from app.kinds import register
from app.kinds.kind import BuiltProblem, Kind, ListLimit, Operation, PlanSummary, TextTable
from solvers.search.example import Example
from solvers.search.front import Front, Objective, Solution
from solvers.search.options import Algorithm, SearchOptions, resolved
from solvers.validation import Model, parse

OBJECTIVES = {"imbalance": Objective("imbalance", "min", "kg", "The difference between the halves")}
ALGORITHMS = {name: Algorithm(name, "Tries every split") for name in ("auto", "exhaustive")}


class Pile(Model):
    weights: list[int]


class PileOptions(SearchOptions):
    pass


class PileRequest(Pile):
    solver: PileOptions = Field(default_factory=PileOptions)


class Halves(Model):
    left: list[int]
    right: list[int]


def split(pile, sides):
    pairs = list(zip(pile.weights, sides, strict=True))
    halves = Halves(left=[w for w, side in pairs if not side], right=[w for w, side in pairs if side])
    return SimpleNamespace(objectives={"imbalance": abs(sum(halves.left) - sum(halves.right))}, halves=halves)


def solve(pile, options, on_progress, *, should_stop, threads):
    splits = list(product((0, 1), repeat=len(pile.weights)))
    best = min(splits, key=lambda sides: split(pile, sides).objectives["imbalance"])
    solution = Solution(split(pile, best).objectives, bytes(best))
    return Front(tuple(OBJECTIVES.values()), (solution,), len(splits), "completed")


register(
    Kind(
        name="pile",
        subject="piles",
        objectives=OBJECTIVES,
        algorithms=ALGORITHMS,
        examples={"stones": Example("stones", "Three stones.", lambda: Pile(weights=[1, 2, 4]), {})},
        path="/v1/pile-jobs",
        operation=Operation("submit_pile_job", "Submit a pile", "Halves it.", {"weights": [1, 1]}),
        request_model=PileRequest,
        list_limits={"weights": ListLimit("max_chain_length", "weights")},
        build_problem=lambda request, stored, limits: BuiltProblem(Pile(weights=request.weights)),
        resolve_options=lambda pile, options: resolved(
            options, ALGORITHMS, OBJECTIVES, algorithm="exhaustive", objectives=list(OBJECTIVES)
        ),
        table_bytes=lambda pile: 2 ** len(pile.weights),
        parse_problem=partial(parse, Pile),
        parse_options=partial(parse, PileOptions),
        kernels_for=lambda stored, options: frozenset(),
        all_kernels=frozenset,
        solve=solve,
        problem_model=Pile,
        expand=lambda pile, solution: split(pile, solution.encoded),
        plan_field="halves",
        plan_model=Halves,
        summarize_plan=lambda halves: PlanSummary(
            f"It puts {sum(halves['left'])} kg on the left.", [TextTable(["Right"], [[str(halves["right"])]])]
        ),
    )
)
