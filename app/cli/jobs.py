"""Submit jobs of any kind and follow them to their end, with a progress bar."""

from collections.abc import Mapping

from app.cli import flags
from app.cli.client import Client, Json, ServiceError
from app.cli.errors import BAD_INPUT, FAILED, fail
from app.cli.files import warn
from app.cli.progress import progress_bar, show_compiling
from app.kinds import closest_kind

_UNFINISHED = ("queued", "running")
_POLL_S = 0.25


def job_path(job: Json) -> str:
    return f"/v1/jobs/{job['id']}"


def submit(client: Client, body: Json, solver: Json, places: Mapping[str, str]) -> Json:
    """`solver` holds the options from flags, which override those of `body`. `places` has further flags, by pointer."""
    own = body.get("solver")
    if solver and isinstance(own, dict | None):  # anything else is the service's to refuse
        body = body | {"solver": flags.override(own or {}, solver)}
    try:
        return client.post(closest_kind(body.keys()).path, body)
    except ServiceError as error:
        message = "the job is not valid" if error.errors else str(error)
        named = {f"/solver/{field}": flags.flag_of(field) for field in solver} | dict(places)
        fail(message, flags.explain(error.errors, named), status=BAD_INPUT if error.is_bad_input else FAILED)


def show_warnings(holder: Json) -> None:
    """Of a job or a selection. An older service has no such field."""
    for warning in holder.get("warnings", ()):
        warn(warning["detail"])


def cancel(client: Client, job: Json) -> Json:
    return client.post(f"{job_path(job)}/cancel")


def end_if_failed(job: Json) -> None:
    if job["status"] == "failed":
        fail(f"job {job['id']} failed", job["error"]["detail"].splitlines())


def follow(client: Client, job: Json, waiting: str) -> Json:
    """Return the finished job. Ctrl-C cancels it, which keeps its front; a second Ctrl-C stops waiting."""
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
    """Return once all have succeeded. Ends the command at the first that has not."""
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
