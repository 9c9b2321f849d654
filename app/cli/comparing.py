"""The steps of `chainplace compare`: queue every run, wait for them all, have the service compare them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from app.cli import analysis, printing
from app.cli.client import Client, Json, ServiceError, connect
from app.cli.errors import BAD_INPUT, fail
from app.cli.jobs import cancel, follow_all, show_warnings, submit
from app.store.fronts import MOST_ANALYSED_JOBS
from solvers.search.run import available_threads


@dataclass(frozen=True)
class Study:
    """`solver` holds the options from flags, which override those of `body`. `places` has further flags, by pointer."""

    body: Json
    solver: Json
    places: dict[str, str]
    algorithms: list[str]
    seeds: int

    @property
    def runs(self) -> int:
        return len(self.algorithms) * self.seeds


def run(
    study: Study, *, url: str | None, workers: int | None, as_json: bool, threshold: float | None
) -> None:
    if not 2 <= study.runs <= MOST_ANALYSED_JOBS:
        detail = f"a comparison takes 2 to {MOST_ANALYSED_JOBS} runs"
        fail(f"{detail}, and --algorithms times --seeds is {study.runs}", status=BAD_INPUT)
    with connect(url, _sharing_the_cores(workers, study.runs)) as client:
        try:
            with _cancelled_on_failure(client) as jobs:
                _submit_all(client, study, jobs)
                show_warnings(jobs[0])
                follow_all(client, jobs)
            job_ids = [job["id"] for job in jobs]
            report = {"comparison": client.post("/v1/comparisons", {"job_ids": job_ids})}
            if threshold:
                report["correlations"] = analysis.fetch_correlations(client, jobs, threshold)
        except ServiceError as error:
            fail(str(error))
    if as_json:
        printing.print_json(report)
        return
    analysis.print_comparison(report["comparison"])
    if threshold:
        analysis.print_correlations(report["correlations"])


def _sharing_the_cores(workers: int | None, runs: int) -> dict[str, int]:
    """A temporary service's settings. Time limits go by the clock, so runs must not compete for cores."""
    cores = available_threads()
    workers = min(workers or cores, runs)
    return {"concurrency": workers, "threads": max(1, cores // workers)}


@contextmanager
def _cancelled_on_failure(client: Client) -> Iterator[list[Json]]:
    """Runs that no one will compare must not keep a shared service busy."""
    jobs: list[Json] = []
    try:
        yield jobs
    except BaseException:
        with suppress(ServiceError):
            for job in reversed(jobs):  # the queued first, so that none of them starts
                cancel(client, job)
        raise


def _submit_all(client: Client, study: Study, jobs: list[Json]) -> None:
    """Seed by seed, so that a mistake shows in the first round and a busy spell hits all algorithms alike."""
    places = study.places | {"/solver/algorithm": "--algorithms"}
    for seed in range(1, study.seeds + 1):
        for algorithm in study.algorithms:
            options = study.solver | {"algorithm": algorithm, "seed": seed}
            jobs.append(submit(client, study.body, options, places))
            resolved = jobs[-1]["solver"]
            if any(job["solver"] == resolved for job in jobs[:-1]):
                fail(f"--algorithms: that would run {resolved['algorithm']} twice", status=BAD_INPUT)
