"""Results as text for people. All of it passes through `plain`, so an id is never read as markup."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from app.cli.errors import printable

Json = dict[str, Any]

_MOST_ROWS = 10
_MOST_ROUTES = 5  # each may wrap over several lines
_STOP_REASONS = {
    "completed": "ran to its end",
    "time_limit": "reached its time limit",
    "max_evaluations": "spent its evaluations",
    "cancelled": "was stopped early",
}


def plain(text: str, style: str = "") -> Text:
    return Text(printable(text), style=style)


def number(value: float) -> str:
    """Four significant digits, or all those before the point."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def print_json(document: Json) -> None:
    print(json.dumps(document, indent=2))


def print_heading(text: str) -> None:
    Console().print(plain(text, "bold"), soft_wrap=True)


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], *, numeric: Sequence[str] = ()
) -> None:
    columns = [
        Column(name, justify="right" if name in numeric else "left", overflow="fold") for name in headers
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


def print_choice(selection: Json) -> None:
    solution = selection["solution"]
    method = selection["method"]
    method = f"The {method.replace('_', ' ')}" if "_" in method else method.upper()
    print_heading(f"{method} chose solution {solution['id']}, with a score of {selection['score']:.3f}.")
    if "schedule" in solution:
        _print_schedule(solution["schedule"]["steps"])
    elif "replicas" in solution["placement"]:
        _print_replicas(solution["placement"])
    else:
        _print_placement(solution["placement"])


def _print_schedule(steps: list[Json]) -> None:
    print_heading(
        f"It runs {count(len(steps), 'step')} on {count(len({step['vm'] for step in steps}), 'VM')}."
    )
    rows = [
        [step["request"], str(step["index"]), step["vm"], number(step["start_ms"]), number(step["end_ms"])]
        for step in sorted(steps, key=lambda step: step["start_ms"])
    ]
    _print_first(["Request", "Step", "VM", "Start, ms", "End, ms"], rows)


def _print_replicas(placement: Json) -> None:
    replicas = placement["replicas"]
    usage = placement["usage"]
    servers = f"{sum(usage['servers_by_load']):,} of {count(usage['servers'], 'server')}"
    print_heading(f"It runs {count(len(replicas), 'replica')} on {servers}.")
    _print_first(
        ["Service", "Servers"], [[each["service"], " > ".join(each["servers"])] for each in replicas]
    )


def _print_placement(placement: Json) -> None:
    instances = placement["instances"]
    routes = placement["routes"]
    rejected = placement["rejected"]
    servers = _server_rows(instances)
    print_heading(
        f"It routes {len(routes):,} of {count(len(routes) + len(rejected), 'request')}"
        f" through {count(len(instances), 'instance')} on {count(len(servers), 'server')}."
    )
    _print_first(["Server", "Instances"], servers)
    _print_first(["Request", "Delay, ms", "Path", "Chain"], _route_rows(routes, instances), _MOST_ROUTES)
    _print_first(
        ["Rejected", "Reason", "Detail"], [[r["request"], r["reason"], r["detail"]] for r in rejected]
    )


def _server_rows(instances: list[Json]) -> list[list[str]]:
    hosted: dict[str, Counter[str]] = defaultdict(Counter)
    for instance in instances:
        hosted[instance["server"]][instance["vnf"]] += 1
    return [
        [server, ", ".join(vnf if copies == 1 else f"{copies} x {vnf}" for vnf, copies in vnfs.items())]
        for server, vnfs in hosted.items()
    ]


def _route_rows(routes: list[Json], instances: list[Json]) -> list[list[str]]:
    steps = {instance["id"]: f"{instance['vnf']}@{instance['server']}" for instance in instances}
    return [
        [
            route["request"],
            number(route["delay_ms"]),
            " > ".join(route["nodes"]),
            " > ".join(steps[instance] for instance in route["instances"]),
        ]
        for route in routes
    ]


def _print_first(headers: list[str], rows: list[list[str]], most: int = _MOST_ROWS) -> None:
    if rows:
        print_table(headers, rows[:most], numeric=["Delay, ms"])
    if len(rows) > most:
        Console().print(plain(f"  and {len(rows) - most:,} more; --json has them all", "dim"))
