"""Prints the result of `chainplace solve`: the front, the chosen solution, and its worst failures."""

import math

from rich.console import Console

from app.cli.client import Json
from app.cli.jobs import show_warnings
from app.cli.printing import first_few, plain, print_heading, print_table
from app.figures import count, number
from app.kinds.kind import Kind, TextTable

_STOP_REASONS = {
    "completed": "ran to its end",
    "time_limit": "reached its time limit",
    "max_evaluations": "spent its evaluations",
    "no_gain": "found nothing more",
    "cancelled": "was stopped early",
}


def print_failures(report: Json) -> None:
    items = report["items"]
    if not items:
        print_heading("No failure hits it, as it serves nothing.")
        return
    worst = "" if len(items) == report["total"] else f"The worst {len(items)} of "
    print_heading(f"{worst}{count(report['total'], 'failure')} that would hit it")
    rows = [
        [
            f"{item['kind'].replace('_', ' ')} {item['id']}",
            number(item["lost_mbps"]),
            "?" if item["unrecoverable_mbps"] is None else number(item["unrecoverable_mbps"]),
            f"{len(item['switched']):,}",
            first_few(item["lost"]),
        ]
        for item in items
    ]
    headers = ["Failure", "Lost Mbps", "After a re-plan", "Switched", "Lost"]
    print_table(headers, rows, numeric=headers[1:4])
    show_warnings(report)


def print_front(job: Json, front: Json, selection: Json | None) -> None:
    """Prints how the search ended, and each objective's bound and range, with the chosen solution's value if any."""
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
    """Prints the chosen solution's values for objectives that are not in the front."""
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
