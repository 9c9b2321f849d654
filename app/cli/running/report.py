"""Prints the plan of a rebalancing, and the step that is pending."""

import math
from collections.abc import Iterator
from itertools import chain

from app.cli.printing import Json, first_few, print_heading, print_table
from app.figures import count, number

_MOST_ROWS = 40
_DISRUPTION = ("migrations", "reassignments")


def print_plan(rebalancing: Json) -> None:
    before, after, steps, stuck = (rebalancing[name] for name in ("before", "after", "steps", "stuck"))
    print_heading(_headline(rebalancing))
    changed = [
        name for name in before if not math.isclose(before[name], after[name]) and name not in _DISRUPTION
    ]
    if changed:
        rows = [[name, number(before[name]), number(after[name])] for name in changed]
        print_table(["Objective", "Before", "After"], rows, numeric=["Before", "After"])
    _print_some(
        ["Step", "Do", "From", "To"],
        [[str(at), *row] for at, step in enumerate(steps, 1) for row in _work(step["changes"])],
    )
    if stuck:
        print_heading(f"Stuck: {count(len(stuck), 'request')}. What is stuck keeps running where it is.")
        _print_some(
            ["Deployment", "Request", "Cause"],
            [[each["lineage_id"], _name(each), each["detail"]] for each in stuck],
        )


def print_progress(rebalancing: Json, command: str) -> None:
    done, total, pending = rebalancing["steps_done"], rebalancing["step_count"], rebalancing["pending"]
    if not pending:
        print_heading(f"{done:,} of {count(total, 'step')} {'is' if done == 1 else 'are'} done.")
        return
    print_heading(
        f"Step {done + 1:,} of {total:,} is held as {pending['id']}. Start, then switch, then stop:"
    )
    print_table(["Do", "From", "To"], _work(pending["changes"]))
    print_heading(f"When that is done: {command} --to-step {done + 2}")


def _headline(rebalancing: Json) -> str:
    steps = rebalancing["steps"]
    moves = sum(len(step["changes"]["start"]) for step in steps)
    effort = f"in {count(moves, 'move')}" if moves else f"in {count(len(steps), 'step')} of new routes"
    freed = round(rebalancing["before"]["servers"] - rebalancing["after"]["servers"])
    if rebalancing["drain"] and any(rebalancing["drain"].values()):
        parts = first_few([part for listed in rebalancing["drain"].values() for part in listed])
        if not steps:
            return f"Nothing can leave {parts}." if rebalancing["stuck"] else f"Nothing runs on {parts}."
        return f"{parts} can be {'partly ' * bool(rebalancing['stuck'])}emptied, {effort}."
    if not steps:
        return "No move was found that improves the network."
    return (
        f"{count(freed, 'server')} can be switched off, {effort}."
        if freed > 0
        else f"The network can be improved, {effort}."
    )


def _work(changes: Json) -> Iterator[list[str]]:
    for old, new in zip(changes["stop"], changes["start"], strict=True):
        yield [f"move {old['id']}, as {new['id']}", _place(old), _place(new)]
    for route in changes["switch"]:
        yield [f"switch {_name(route)}", "", " > ".join(route["nodes"])]
    for service in (each for each in changes["switch_services"] if each["links"]):
        yield [
            f"switch {service['id']}",
            "",
            first_few(list(dict.fromkeys(chain.from_iterable(service["links"].values())))),
        ]


def _place(instance: Json) -> str:
    return str(instance["server"]) + (f", cell {instance['numa']}" if "numa" in instance else "")


def _name(entry: Json) -> str:
    return str(entry["request"]) + (f" (part {entry['part']})" if "part" in entry else "")


def _print_some(headers: list[str], rows: list[list[str]]) -> None:
    if rows:
        print_table(headers, rows[:_MOST_ROWS])
    if rows[_MOST_ROWS:]:
        print_heading(f"--json has the other {len(rows) - _MOST_ROWS:,}.")
