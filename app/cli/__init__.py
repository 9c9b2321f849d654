"""Defines the `chainplace` command. Each subcommand imports heavy modules only when it runs, so `--help` is quick."""

import io
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from app.cli import compare, inputs, operations, running, solutions, solve, tenants
from app.cli.errors import explaining_eof
from app.cli.file_flags import INSTANCES, REQUESTS, TOPOLOGY, with_file_flags
from app.cli.flags import SeveralFilesCommand

cli = typer.Typer(
    name="chainplace",
    no_args_is_help=True,
    add_completion=False,
    # The rich traceback can print local variables, and with them keys and passwords.
    pretty_exceptions_enable=False,
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "solve": with_file_flags(solve.solve, TOPOLOGY, REQUESTS),
    "compare": with_file_flags(compare.compare, TOPOLOGY, REQUESTS),
    "plan": solutions.plan,
    "bottlenecks": solutions.bottlenecks,
    "shopping-list": solutions.shopping_list,
    "alternatives": solutions.alternatives,
    "adopt": with_file_flags(running.adopt, TOPOLOGY, INSTANCES),
    "rebalance": with_file_flags(running.rebalance, TOPOLOGY, INSTANCES),
    "advance": running.advance,
    "import": with_file_flags(inputs.import_file, TOPOLOGY, REQUESTS),
    "generate": with_file_flags(inputs.generate, TOPOLOGY),
    "examples": inputs.examples,
    "serve": operations.serve,
    "migrate": operations.migrate,
    "warm-up": operations.warm_up,
}
for name, command in _COMMANDS.items():
    cli.command(name, cls=SeveralFilesCommand)(explaining_eof()(command))
cli.add_typer(tenants.tenants, name="tenants")
cli.add_typer(tenants.keys, name="keys")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"chainplace {version('chainplace')}")
        raise typer.Exit


@cli.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Pareto-optimal placement and routing of service function chains."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for an id that the locale can't encode
    cli()
