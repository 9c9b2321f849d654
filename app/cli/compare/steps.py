"""Runs `chainplace compare`: queues every run, waits for all, has the service compare them, and prints the result."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from app.cli.client import Client, Json, ServiceError, connect
from app.cli.errors import BAD_INPUT, fail
from app.cli.jobs import cancel, fetch_correlations, follow_all, show_warnings, submit
from app.cli.printing import print_correlations, print_heading, print_json, print_table, print_wide_table
from app.figures import count, number
from app.store.fronts import MOST_ANALYSED_JOBS
from solvers.search.run import available_threads


@dataclass(frozen=True)
class Study:
    """The runs to compare: one job, run with each algorithm and each seed.

    `solver` holds the options from flags, which override those in `body`. `places` maps the JSON pointer of each other
    value that came from a flag to that flag, for error messages.
    """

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
                report["correlations"] = fetch_correlations(client, jobs, threshold)
        except ServiceError as error:
            fail(str(error))
    if as_json:
        print_json(report)
        return
    _print_comparison(report["comparison"])
    if threshold:
        print_correlations(report["correlations"])


def _sharing_the_cores(workers: int | None, runs: int) -> dict[str, int]:
    """Returns a temporary service's settings. Time limits are wall-clock time, so runs must not compete for cores."""
    cores = available_threads()
    workers = min(workers or cores, runs)
    return {"concurrency": workers, "threads": max(1, cores // workers)}


@contextmanager
def _cancelled_on_failure(client: Client) -> Iterator[list[Json]]:
    """Cancels the listed jobs if the block fails, so that they do not keep a shared service busy for nothing."""
    jobs: list[Json] = []
    try:
        yield jobs
    except BaseException:
        with suppress(ServiceError):
            for job in reversed(jobs):  # cancel queued jobs first, so that none of them starts
                cancel(client, job)
        raise


def _submit_all(client: Client, study: Study, jobs: list[Json]) -> None:
    """Submits the runs seed by seed, so that a mistake shows early and a busy period slows all algorithms alike."""
    places = study.places | {"/solver/algorithm": "--algorithms"}
    for seed in range(1, study.seeds + 1):
        for algorithm in study.algorithms:
            options = study.solver | {"algorithm": algorithm, "seed": seed}
            jobs.append(submit(client, study.body, options, places))
            resolved = jobs[-1]["solver"]
            if any(job["solver"] == resolved for job in jobs[:-1]):
                fail(f"--algorithms: that would run {resolved['algorithm']} twice", status=BAD_INPUT)


def _print_comparison(comparison: Json) -> None:
    summary = comparison["summary"]
    statistics = comparison["statistics"]
    print_heading(
        f"{count(len(comparison['runs']), 'run')} in {count(len(comparison['objectives']), 'objective')}"
        f" have a joint front of {count(comparison['joint_front_size'], 'point')}."
    )
    print_heading("Means over the seeds. Lower is better, except for the hypervolume.")
    rows = [
        [name, *(_figure(each["mean"][name]) for each in summary)]
        for name in summary[0]["mean"]
        if any(each["mean"][name] is not None for each in summary)
    ]
    friedman = {name: tests["friedman"]["p_value"] for name, tests in statistics.items() if tests["friedman"]}
    if friedman:
        rows = [[*row, _figure(friedman.get(row[0]))] for row in rows]
    print_wide_table(
        ["Indicator", *(each["label"] for each in summary), *(["Friedman p"] if friedman else [])], rows
    )
    if tests := statistics.get("hypervolume"):
        _print_pairs(tests["pairs"])


def _print_pairs(pairs: list[Json]) -> None:
    print_heading("Wilcoxon's test of the hypervolume. A12 is the chance that the first wins.")
    figures = {"p": "p_value", "Holm's p": "p_holm", "A12": "a12"}
    rows = [
        [pair["first"], pair["second"], *(number(pair[key]) for key in figures.values())] for pair in pairs
    ]
    print_table(["First", "Second", *figures], rows, numeric=list(figures))


def _figure(value: float | None) -> str:
    return "-" if value is None else number(value)
