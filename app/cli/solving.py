"""The steps of `chainplace solve`: submit, wait, read the front, select."""

from typing import NoReturn

from app.cli import flags, printing
from app.cli.client import Client, Json, ServiceError, connect
from app.cli.errors import BAD_INPUT, FAILED, INTERRUPTED, fail
from app.cli.jobs import follow, job_path
from app.kinds import KINDS, kind_of
from solvers.decision import NoSolutionWithinLimits, Preferences, rank
from solvers.search.front import Objective
from solvers.validation import InputError, parse


def run(body: Json, solver: Json, preferences: Json, *, url: str | None, as_json: bool) -> None:
    """`solver` holds the options from flags, which override those of `body`."""
    waiting = "Waiting for a worker" if url else "Loading the kernels (the first run compiles them)"
    with connect(url) as client:
        job = _submit(client, body, solver)
        try:
            _check_preferences(client, job, preferences)
            job = follow(client, job, waiting)
            _report(client, job, preferences, as_json)
        except ServiceError as error:
            fail(str(error), [f"the job is {client.url}{job_path(job)}"] if url else [])


def _submit(client: Client, body: Json, solver: Json) -> Json:
    own = body.get("solver")
    if solver and isinstance(own, dict | None):  # anything else is the service's to refuse
        body = body | {"solver": flags.override(own or {}, solver)}
    try:
        return client.post(KINDS[kind_of(body)].path, body)
    except ServiceError as error:
        message = "the job is not valid" if error.errors else str(error)
        fail(message, flags.explain(error.errors, solver), status=BAD_INPUT if error.is_bad_input else FAILED)


def _check_preferences(client: Client, job: Json, preferences: Json) -> None:
    """Rank a dummy front now, so that a mistyped weight does not cost a whole search."""
    objectives = [Objective(name, "min", "", "") for name in job["solver"]["objectives"]]
    try:
        rank(objectives, [[0.0] * len(objectives)], parse(Preferences, preferences))
    except NoSolutionWithinLimits:
        pass
    except InputError as error:
        client.post(f"{job_path(job)}/cancel")
        _refuse_choice([(each.pointer, each.detail) for each in error.errors])


def _refuse_choice(errors: list[tuple[str, str]]) -> NoReturn:
    fail("no placement can be chosen that way", flags.explain_preferences(errors), status=BAD_INPUT)


def _report(client: Client, job: Json, preferences: Json, as_json: bool) -> None:
    front, selection = _front(client, job), None
    try:
        selection = client.post(f"{job_path(job)}/selections", preferences)
    except ServiceError as error:
        if not error.is_bad_input:
            raise
        _refuse_choice(error.errors or [("", str(error))])
    finally:  # the front is shown even when nothing in it is within the limits
        if as_json:
            printing.print_json({"job": job, "front": front, "selection": selection})
        else:
            printing.print_front(job, front, selection)
            if selection:
                printing.print_choice(selection)


def _front(client: Client, job: Json) -> Json:
    if job["status"] == "failed":
        fail(f"job {job['id']} failed", job["error"]["detail"].splitlines())
    try:
        return client.get(f"{job_path(job)}/front")
    except ServiceError as error:
        if job["status"] == "cancelled" and error.status == 409:
            fail("the job was cancelled before it found a placement", status=INTERRUPTED)
        raise
