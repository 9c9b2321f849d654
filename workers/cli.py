"""The `chainplace-worker` command."""

import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.errors import fail

if TYPE_CHECKING:
    from app.settings import Settings

cli = typer.Typer(name="chainplace-worker", add_completion=False, pretty_exceptions_enable=False)


@cli.command()
def work(
    check: Annotated[
        bool,
        typer.Option(
            "--check", help="Run nothing; succeed only if a worker on this host is live and none is stalled."
        ),
    ] = False,
) -> None:
    """Run jobs: from Redis if CHAINPLACE_BROKER_URL is set, and otherwise by polling the database."""
    from app.cli.environment import load_settings, operator_errors

    settings = load_settings()
    with operator_errors(), suppress(KeyboardInterrupt):
        (_check if check else _work)(settings)


def _work(settings: "Settings") -> None:
    from app.logs import configure_logging
    from app.store import database
    from app.supervisor import exit_on_sigterm, polling_workers

    configure_logging(settings.log_level)
    exit_on_sigterm()
    if settings.broker_url:
        from workers.celery_app import consume
        from workers.worker import Worker

        worker = Worker(settings)
        with polling_workers(settings, only_urgent=True):
            raise typer.Exit(consume(worker, settings.broker_url))
    database.connect(settings.database_url)  # a bad URL is refused here, not by every child in turn
    with polling_workers(settings):
        threading.Event().wait()


def _check(settings: "Settings") -> None:
    from app.store import database, workers

    with database.connect(settings.database_url).connect() as connection:
        if not workers.any_live(connection, workers.host_prefix()):
            fail("no worker on this host is live")
        if stalled := workers.stalled(connection, workers.host_prefix()):
            fail("a worker on this host is idle beside a waiting queue; its log says why", sorted(stalled))
    typer.echo("A worker on this host is live.")


def main() -> None:
    cli()
