"""Follow a job of any kind to its end, with a progress bar."""

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from app.cli.client import Client, Json

_UNFINISHED = ("queued", "running")
_POLL_S = 0.25


def job_path(job: Json) -> str:
    return f"/v1/jobs/{job['id']}"


def follow(client: Client, job: Json, waiting: str) -> Json:
    """Return the finished job. Ctrl-C cancels it, which keeps its front; a second Ctrl-C stops waiting."""
    with _progress_bar() as bar:
        task = bar.add_task(waiting, total=None, counts="")

        def watch(job: Json, running: str) -> Json:
            while job["status"] in _UNFINISHED:
                if job["status"] == "running":
                    progress = job["progress"]
                    counts = f"{progress['evaluations']:,} evaluations, front of {progress['front_size']}"
                    bar.update(
                        task, description=running, total=1, completed=progress["fraction"], counts=counts
                    )
                job = client.get(job_path(job), wait=_POLL_S)
            return job

        try:
            return watch(job, "Searching")
        except KeyboardInterrupt:
            return watch(client.post(f"{job_path(job)}/cancel"), "Stopping")


def _progress_bar() -> Progress:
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
