"""Runs `chainplace solve`: submits the job, waits for it, reads the front, and selects a solution."""

from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import typer

from app.cli import flags, printing
from app.cli.client import Client, Json, ServiceError, connect
from app.cli.errors import BAD_INPUT, INTERRUPTED, fail
from app.cli.jobs import cancel, end_if_failed, fetch_correlations, follow, job_path, show_warnings, submit
from app.cli.solutions import save_plan
from app.cli.solve import report
from app.kinds import KINDS
from solvers.decision import NoSolutionWithinLimits, Preferences, rank
from solvers.decision.limits import SEARCH_ADVICE
from solvers.search.front import Objective
from solvers.validation import InputError, parse

_MOST_FAILURES_SHOWN = 10


@dataclass(frozen=True)
class Output:
    """Says what `solve` prints and saves. If `threshold` is set, the objectives' correlations are printed too."""

    as_json: bool
    as_csv: bool
    threshold: float | None
    failures: bool
    plan_file: Path | None


def run(
    body: Json, solver: Json, places: dict[str, str], preferences: Json, url: str | None, output: Output
) -> None:
    waiting = "Waiting for a worker" if url else "Loading the solvers"
    with connect(url) as client:
        job = submit(client, body, solver, places)
        show_warnings(job)
        try:
            _check_preferences(client, job, preferences)
            job = follow(client, job, waiting)
            _report(client, job, preferences, output, _reported_names(body))
        except ServiceError as error:
            fail(str(error), [f"the job is {client.url}{job_path(job)}"] if url else [])


def _check_preferences(client: Client, job: Json, preferences: Json) -> None:
    """Ranks a dummy front before the search, so that a mistyped weight does not waste a whole search."""
    objectives = [Objective(name, "min", "", "") for name in job["solver"]["objectives"]]
    try:
        rank(objectives, [[0.0] * len(objectives)], parse(Preferences, preferences))
    except NoSolutionWithinLimits:
        pass
    except InputError as error:
        cancel(client, job)
        _refuse_choice([(each.pointer, each.detail) for each in error.errors])


def _refuse_choice(errors: list[tuple[str, str]]) -> NoReturn:
    lines = flags.explain_preferences(errors)
    if any(SEARCH_ADVICE in line for line in lines):
        lines.append("to give them to the job, use --limit in place of --max")
    fail("no placement can be chosen that way", lines, status=BAD_INPUT)


def _reported_names(body: Json) -> list[str]:
    """Returns the names of the custom and the limited objectives in a job that the service has accepted."""
    return list(body.get("custom_objectives", {}) | body.get("limits", {}))


def _report(client: Client, job: Json, preferences: Json, output: Output, reported: list[str]) -> None:
    front = _front(client, job)
    selection = None
    if output.as_csv:
        typer.echo(client.download(f"{job_path(job)}/front.csv"), nl=False)
        return
    extra = {"correlations": fetch_correlations(client, [job], output.threshold)} if output.threshold else {}
    try:
        selection = client.post(f"{job_path(job)}/selections", preferences)
        if output.failures:
            extra["failures"] = _fetch_failures(client, job, selection)
    except ServiceError as error:
        if not error.is_bad_input:
            raise
        _refuse_choice(error.errors or [("", str(error))])
    finally:  # the front is shown even when nothing in it is within the limits
        if output.as_json:
            printing.print_json({"job": job, "front": front, "selection": selection} | extra)
        else:
            report.print_front(job, front, selection)
            if output.threshold:
                printing.print_correlations(extra["correlations"])
            if selection:
                report.print_values(
                    selection, [name for name in reported if name not in selection["weights"]]
                )
                report.print_choice(KINDS[job["kind"]], selection)
            if "failures" in extra:
                report.print_failures(extra["failures"])
    show_warnings(selection)
    if output.plan_file:
        save_plan(client, job["id"], selection["solution_id"], output.plan_file)


def _front(client: Client, job: Json) -> Json:
    end_if_failed(job)
    try:
        return client.get(f"{job_path(job)}/front")
    except ServiceError as error:
        if job["status"] == "cancelled" and error.status == 409:
            fail("the job was cancelled before it found a placement", status=INTERRUPTED)
        raise


def _fetch_failures(client: Client, job: Json, selection: Json) -> Json:
    path = f"{job_path(job)}/solutions/{selection['solution']['id']}/failures"
    return client.get(path, repair="true", limit=_MOST_FAILURES_SHOWN)
