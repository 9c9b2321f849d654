"""Defines the commands that operate the service: `serve`, `migrate` and `warm-up`."""

from typing import Annotated

import typer


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8000,
    allow_anonymous: Annotated[
        bool, typer.Option("--allow-anonymous", help="Serve other machines without API keys.")
    ] = False,
) -> None:
    """Run the HTTP service. With nothing configured it uses SQLite and a worker of its own."""
    from app import server
    from app.cli.environment import load_settings, operator_errors

    settings = load_settings()
    if allow_anonymous:
        settings = settings.model_copy(update={"allow_anonymous": True})
    with operator_errors():
        server.serve(settings, host, port)


def migrate() -> None:
    """Create the database's tables, or bring them up to date. Safe to repeat."""
    from app.cli.environment import load_settings, operator_errors
    from app.store import database, schema

    settings = load_settings()
    with operator_errors():
        schema.migrate(database.connect(settings.database_url))
    typer.echo("The database is up to date.")


def warm_up() -> None:
    """Compile all the solvers' kernels now, so that no job waits for them. Safe to repeat."""
    from app.cli.jobs import progress_bar, show_compiling
    from app.kinds import all_kernels
    from solvers.warmup import prepare

    with progress_bar() as bar:
        task = bar.add_task("Loading the kernels", total=None, counts="")
        prepare(all_kernels(), lambda done, total: show_compiling(bar, task, done, total))
    typer.echo("The kernels are compiled.")
