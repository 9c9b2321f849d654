"""Submits jobs of any kind, and waits for them with a progress bar.

Progress goes to standard error. If that is not a terminal, only the compiling of kernels is reported, line by line.
"""

from collections.abc import Mapping

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeElapsedColumn

from app.cli import flags
from app.cli.client import Client, Json, ServiceError
from app.cli.errors import BAD_INPUT, FAILED, fail
from app.cli.files import warn
from app.kinds import closest_kind

_UNFINISHED = ("queued", "running")
_POLL_S = 0.25


_COMPILING = "Compiling, once after an install"


def job_path(job: Json) -> str:
    return f"/v1/jobs/{job['id']}"


def submit(client: Client, body: Json, solver: Json, places: Mapping[str, str]) -> Json:
    """Submits a job, or ends the command with the service's errors.

    `solver` holds the options from flags, which override those in `body`. `places` maps the JSON pointer of each other
    value that came from a flag to that flag, for error messages.
    """
    own = body.get("solver")
    if solver and isinstance(own, dict | None):  # anything else is left for the service to refuse
        body = body | {"solver": flags.override(own or {}, solver)}
    try:
        return client.post(closest_kind(body.keys()).path, body)
    except ServiceError as error:
        message = "the job is not valid" if error.errors else str(error)
        named = {f"/solver/{field}": flags.flag_of(field) for field in solver} | dict(places)
        fail(message, flags.explain(error.errors, named), status=BAD_INPUT if error.is_bad_input else FAILED)


def show_warnings(answer: Json) -> None:
    """Prints the warnings of a job, a selection or a report. An older service sends no such field."""
    for warning in answer.get("warnings", ()):
        warn(warning["detail"])


def cancel(client: Client, job: Json) -> Json:
    return client.post(f"{job_path(job)}/cancel")


def end_if_failed(job: Json) -> None:
    if job["status"] == "failed":
        fail(f"job {job['id']} failed", job["error"]["detail"].splitlines())


def follow(client: Client, job: Json, waiting: str) -> Json:
    """Waits for a job and returns it. Ctrl-C cancels the job, which keeps its front; a second Ctrl-C stops waiting."""
    with progress_bar() as bar:
        task = bar.add_task(waiting, total=None, counts="")

        def watch(job: Json, running: str) -> Json:
            while job["status"] in _UNFINISHED:
                progress = job["progress"]
                if compiling := progress.get("compiling"):  # an older service has no such field
                    show_compiling(bar, task, compiling["done"], compiling["total"])
                elif job["status"] == "running":
                    counts = f"{progress['evaluations']:,} evaluations, front of {progress['front_size']}"
                    bar.update(
                        task, description=running, total=1, completed=progress["fraction"], counts=counts
                    )
                job = client.get(job_path(job), wait=_POLL_S)
            return job

        try:
            return watch(job, "Searching")
        except KeyboardInterrupt:
            return watch(cancel(client, job), "Stopping")


def follow_all(client: Client, jobs: list[Json]) -> None:
    """Waits until all jobs have succeeded. Ends the command if one fails or is cancelled."""
    with progress_bar() as bar:
        task = bar.add_task("Comparing", total=len(jobs), counts="")
        for done, job in enumerate(jobs):
            while job["status"] in _UNFINISHED:
                counts = f"run {done + 1} of {len(jobs)} is {job['status']}"
                bar.update(task, completed=done + job["progress"]["fraction"], counts=counts)
                job = client.get(job_path(job), wait=_POLL_S)
            end_if_failed(job)
            if job["status"] == "cancelled":
                fail(f"job {job['id']} was cancelled, so the comparison would be unfair")


def fetch_correlations(client: Client, jobs: list[Json], threshold: float) -> Json:
    pool = [job["id"] for job in jobs[1:]]
    return client.get(f"{job_path(jobs[0])}/correlations", threshold=threshold, pool=pool)


def progress_bar() -> Progress:
    console = Console(stderr=True)
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=20),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[counts]}", markup=False),
        console=console,
        transient=True,
        disable=not console.is_interactive,
    )


def show_compiling(bar: Progress, task: TaskID, done: int, total: int) -> None:
    counts = f"{done} of {total} kernels"
    shown = next(each for each in bar.tasks if each.id == task)
    if bar.disable and shown.fields["counts"] != counts:
        bar.console.print(f"{_COMPILING}: {counts}", highlight=False)
    bar.update(task, description=_COMPILING, total=total, completed=done, counts=counts)
