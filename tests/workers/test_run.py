"""`run_job` on real databases, with solvers that do just what a test needs."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from dataclasses import replace

import pytest
from sqlalchemy.exc import DBAPIError

from app.kinds import KINDS
from app.settings import Settings
from app.store import jobs, queue
from solvers.chains import NoPlacementWithinLimits
from solvers.search.front import Progress, SolverError
from solvers.validation import FieldError
from tests.support.database_faults import administer, read_only, refusals, refusing_writes
from tests.support.job_table import front_of
from tests.support.processes import wait_until
from workers import outages
from workers.run import run_job

on_postgres = pytest.mark.parametrize("database_url", ["postgres"], indirect=True)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(outages, "RETRY_EVERY_S", 0.01)
    monkeypatch.setattr(outages, "LONGEST_PAUSE_S", 0.01)


@pytest.fixture
def start(table, monkeypatch):
    """`start(solve)` runs a new job in the background, and returns its id and the run's future."""
    shutdown = threading.Event()

    def start_job(solve, lease_s=60, max_attempts=3, job_id=None, **submission):
        monkeypatch.setitem(
            KINDS,
            "fake",
            replace(
                KINDS["chains"],
                parse_problem=copy,
                parse_options=copy,
                solve=solve,
                kernels_for=lambda *_: frozenset(),
            ),
        )
        job_id = job_id or table.submit(**submission)
        settings = Settings(database_url=table.url, lease_s=lease_s, max_attempts=max_attempts, threads=5)
        return job_id, pool.submit(run_job, table.engine, settings, job_id, shutdown.is_set)

    start_job.shut_down = shutdown.set
    with ThreadPoolExecutor() as pool:
        yield start_job
        shutdown.set()


def until_stopped(problem, options, on_progress, *, should_stop, threads):
    on_progress(Progress(0.25, 3, 2))
    wait_until(should_stop)
    return front_of(4.0, stop_reason="cancelled")


def raising(error):
    def solve(*arguments, **options):
        raise error

    return solve


def at_once(*arguments, **options):
    return front_of(1.0)


def wait_for_progress(table, job_id):
    wait_until(lambda: table.job(job_id).progress_evaluations)


def test_a_job_runs_once_however_often_it_is_delivered(table, start):
    calls = []

    def solve(problem, options, on_progress, *, should_stop, threads):
        calls.append((problem, options, threads))
        return front_of(1.0, 2.0, stop_reason="time_limit")

    job_id, run = start(solve, problem={"size": 3}, solver={"seed": 1})
    run.result()
    run_job(table.engine, Settings(), job_id)
    run_job(table.engine, Settings(), "job_that_does_not_exist")

    job = table.job(job_id)
    assert calls == [({"size": 3}, {"seed": 1}, 5)]
    assert (job.status, job.stop_reason, job.attempts, job.error) == ("succeeded", "time_limit", 1, None)
    assert (job.progress_fraction, job.progress_evaluations, job.progress_front_size) == (1, 7, 2)
    assert job.created_at <= job.started_at <= job.finished_at
    assert table.front(job_id) == [[1.0], [2.0]]


def test_progress_shows_and_a_cancel_keeps_the_best_so_far(table, start):
    job_id, run = start(until_stopped)
    wait_for_progress(table, job_id)
    job = table.job(job_id)
    assert (job.status, job.progress_fraction, job.progress_front_size) == ("running", 0.25, 2)

    table.do(jobs.request_cancel, job_id)
    run.result()
    job = table.job(job_id)
    assert (job.status, job.stop_reason, job.progress_fraction) == ("cancelled", "cancelled", 0.25)
    assert table.front(job_id) == [[4.0]]


def test_the_lease_is_renewed_while_the_solver_is_silent(table, start):
    job_id, _ = start(until_stopped, lease_s=1)
    wait_for_progress(table, job_id)
    lease_end = table.job(job_id).lease_expires_at
    wait_until(lambda: table.job(job_id).lease_expires_at > lease_end)
    assert table.do(queue.reap_expired, [job_id], 3) == {}


def test_a_solver_stops_and_stores_nothing_once_its_job_is_taken(table, start):
    job_id, run = start(until_stopped)
    wait_for_progress(table, job_id)
    with table.engine.begin() as connection:
        queue.renew(connection, queue.Claim(job_id, 1, "fake", {}), -1, Progress(0, 0, 0))
        queue.reap_expired(connection, [job_id], 3)
        queue.claim_job(connection, job_id, 60)
    run.result()
    job = table.job(job_id)
    assert (job.status, job.attempts, table.front(job_id)) == ("running", 2, None)


def test_a_shutdown_hands_the_job_back_at_no_cost(table, start):
    job_id, run = start(until_stopped)
    wait_for_progress(table, job_id)
    start.shut_down()
    run.result()
    job = table.job(job_id)
    assert (job.status, job.attempts, job.progress_evaluations, table.front(job_id)) == ("queued", 0, 0, None)


def test_an_exit_hands_the_job_back(table, start):
    job_id, run = start(raising(SystemExit()))
    assert isinstance(run.exception(), SystemExit)
    assert table.job(job_id).status == "queued"


def test_errors_fail_the_job_and_say_why(table, start, caplog):
    caplog.set_level("CRITICAL", "workers.run")  # pytest-xdist can't send a log that has a lone surrogate
    cases = [
        (raising(SolverError("link l1 is overloaded")), "solver_error", "link l1 is overloaded"),
        (raising(ValueError("odd\0 text \ud800")), "solver_error", "ValueError: odd text ?"),
        (raising(MemoryError()), "out_of_memory", "ran out of memory"),
        (lambda *_, **__: front_of(), "solver_error", "no solution"),
        (lambda *_, **__: front_of(float("nan")), "solver_error", "not finite"),
        (lambda *_, **__: replace(front_of(1.0), bounds={"cost": -float("inf")}), "solver_error", "a bound"),
    ]
    for solve, code, words in cases:
        job_id, run = start(solve)
        run.result()
        job = table.job(job_id)
        assert (job.status, job.attempts, job.error["code"], table.front(job_id)) == ("failed", 1, code, None)
        assert words in job.error["detail"]


def test_an_unknown_kind_fails_the_job(table):
    job_id = table.submit(kind="newer")
    run_job(table.engine, Settings(), job_id)
    assert "no solver for 'newer' jobs" in table.job(job_id).error["detail"]


@on_postgres
def test_a_front_waits_for_the_database_to_come_back(table, start, postgres):
    stopped = threading.Event()

    def solve(*arguments, **options):
        postgres.stop()
        stopped.set()
        return front_of(1.0)

    job_id, run = start(solve)
    stopped.wait(30)
    time.sleep(0.3)
    postgres.start()
    run.result()
    assert (table.job(job_id).attempts, table.front(job_id)) == (1, [[1.0]])


@on_postgres
@pytest.mark.parametrize(
    "condition",
    [
        "duplicate_prepared_statement",
        "unique_violation",
        "untranslatable_character",
        "feature_not_supported",
        "data_corrupted",
        "deadlock_detected",
    ],
)
def test_a_front_is_stored_after_a_database_error_of_any_class(table, start, condition):
    with refusing_writes(table.url, "solutions", condition):
        job_id, run = start(at_once)
        wait_until(lambda: refusals(table.url))
    run.result()
    assert (table.job(job_id).attempts, table.front(job_id)) == (1, [[1.0]])


@on_postgres
def test_a_problem_is_loaded_after_a_database_error(table, start, caplog):
    job_id = table.submit()
    administer(table.url, "ALTER TABLE job_problems RENAME TO hidden")
    _, run = start(at_once, job_id=job_id)
    wait_until(lambda: "job_problems" in caplog.text)
    administer(table.url, "ALTER TABLE hidden RENAME TO job_problems")
    run.result()
    assert (table.job(job_id).attempts, table.front(job_id)) == (1, [[1.0]])


@on_postgres
@pytest.mark.usefixtures("impatient")
def test_a_front_that_is_always_refused_fails_only_the_last_attempt_and_shows_no_sql(table, start):
    with refusing_writes(table.url, "solutions", "check_violation"):
        spared, run = start(at_once, max_attempts=2)
        assert isinstance(run.exception(), DBAPIError)
        spent, run = start(at_once, max_attempts=1)
        run.result()
    assert table.job(spared).status == "running"
    error = table.job(spent).error
    assert error["code"] == "worker_lost"
    assert "the database kept refusing" in error["detail"]
    assert "INSERT" not in error["detail"]


@on_postgres
@pytest.mark.usefixtures("impatient")
def test_a_front_waits_for_room_on_the_disk_however_long(table, start):
    with refusing_writes(table.url, "solutions", "disk_full"):
        job_id, run = start(at_once)
        wait_until(lambda: refusals(table.url) > outages.MOST_REFUSALS)
    run.result()
    assert (table.job(job_id).attempts, table.front(job_id)) == (1, [[1.0]])


@on_postgres
@pytest.mark.usefixtures("impatient")
def test_a_front_waits_for_a_read_only_database_however_long(table, start, monkeypatch):
    monkeypatch.setattr(outages, "MOST_REFUSALS", 2)
    solved = threading.Event()
    job_id, run = start(lambda *_, **__: solved.wait(30) and front_of(1.0))
    wait_until(lambda: table.job(job_id).attempts)
    with read_only(table.url):
        solved.set()
        time.sleep(0.5)
    run.result()
    assert (table.job(job_id).attempts, table.front(job_id)) == (1, [[1.0]])


@on_postgres
def test_a_shutdown_ends_the_wait_for_the_database(table, start):
    with refusing_writes(table.url, "solutions", "disk_full"):
        job_id, run = start(at_once, max_attempts=1)
        wait_until(lambda: refusals(table.url))
        start.shut_down()
        assert isinstance(run.exception(30), DBAPIError)
    assert table.job(job_id).error is None


def test_a_search_that_is_cut_short_has_not_shown_that_its_limits_are_out_of_reach(table, start):
    def gives_up(*arguments, **options):
        until_stopped(*arguments, **options)
        raise NoPlacementWithinLimits([FieldError("/limits/total_cost", "no placement was found")])

    job_id, run = start(gives_up, lease_s=1)
    wait_for_progress(table, job_id)
    start.shut_down()
    run.result()
    with table.engine.connect() as connection:
        assert jobs.get_job(connection, job_id).status == "queued"
