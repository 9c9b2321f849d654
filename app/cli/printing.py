"""Results as text for people. All of it passes through `plain`, so an id is never read as markup."""

import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from app.cli.errors import printable
from app.figures import count, number
from app.kinds.kind import Kind, TextTable

Json = dict[str, Any]

_STOP_REASONS = {
    "completed": "ran to its end",
    "time_limit": "reached its time limit",
    "max_evaluations": "spent its evaluations",
    "no_gain": "found nothing more",
    "cancelled": "was stopped early",
}


def plain(text: str, style: str = "") -> Text:
    return Text(printable(text), style=style)


def print_json(document: Json) -> None:
    print(json.dumps(document, indent=2))


def print_heading(text: str) -> None:
    Console().print(plain(text, "bold"), soft_wrap=True)


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], *, numeric: Sequence[str] = ()
) -> None:
    columns = [
        Column(plain(name), justify="right" if name in numeric else "left", overflow="fold")
        for name in headers
    ]
    table = Table(*columns, box=box.SIMPLE_HEAD, collapse_padding=True)
    for row in rows:
        table.add_row(*map(plain, row))
    Console().print(table)


def print_front(job: Json, front: Json, selection: Json | None) -> None:
    """How the search went and each objective's bound and range, beside the chosen solution if there is one."""
    solver = job["solver"]
    seed = "" if solver.get("seed") is None else f" with seed {solver['seed']}"
    ending = _STOP_REASONS.get(job["stop_reason"], job["stop_reason"])
    evaluations = count(job["progress"]["evaluations"], "evaluation")
    print_heading(f"{solver['algorithm']}{seed} {ending} after {evaluations}.")
    print_heading(f"The front has {count(len(front['solutions']), 'solution')}.")
    if proof := job["optimality"]:
        print_heading(proof["detail"])
        if proof["status"] != "optimal" and proof["gap"] is not None:
            print_heading(f"The gap to the bound is {proof['gap']:.2%}.")
    figures = ["Bound", "Best", "Worst", *(["Chosen", "Weight", "Regret"] if selection else [])]
    rows = [_objective_row(objective, front, selection) for objective in front["objectives"]]
    print_table(["Objective", "Unit", *figures], rows, numeric=figures)


def _objective_row(objective: Json, front: Json, selection: Json | None) -> list[str]:
    name = objective["name"]
    values = sorted(
        (entry["objectives"][name] for entry in front["solutions"]), reverse=objective["sense"] == "max"
    )
    figures = [values[0], values[-1]]
    if selection:
        figures += [selection["solution"]["objectives"][name], selection["weights"].get(name, 0)]
    bound = "-" if objective["bound"] is None else number(objective["bound"])
    regret = [
        f"{each['regret']:.0%}" for each in (selection or {}).get("standings", ()) if each["name"] == name
    ]
    return [name, objective["unit"], bound, *map(number, figures), *regret]


def print_values(selection: Json, names: list[str]) -> None:
    """For objectives that the front lacks."""
    if names:
        values = selection["solution"]["objectives"]
        print_table(["Also", "Chosen"], [[name, number(values[name])] for name in names], numeric=["Chosen"])


def print_choice(kind: Kind, selection: Json) -> None:
    solution = selection["solution"]
    method = selection["method"]
    method = f"The {method.replace('_', ' ')}" if "_" in method else method.upper()
    print_heading(f"{method} chose solution {solution['id']}, with a score of {selection['score']:.3f}.")
    if (gap := selection.get("gap")) is not None:  # an earlier release's service gives none
        print_heading(_proven_gap(gap))
    summary = kind.summarize_plan(solution[kind.plan_field])
    print_heading(summary.headline)
    for table in summary.tables:
        _print_first_rows(table)


def _proven_gap(gap: float) -> str:
    if gap == 0:
        return "It is proved to be the best for these weights."
    return f"It is proved to be within {math.ceil(gap * 1e4) / 1e4:.2%} of the best for these weights."


def _print_first_rows(table: TextTable) -> None:
    if table.rows:
        print_table(table.headers, table.rows[: table.most_rows], numeric=table.numeric)
    if (more := len(table.rows) - table.most_rows) > 0:
        Console().print(plain(f"  and {more:,} more; --json has them all", "dim"))
