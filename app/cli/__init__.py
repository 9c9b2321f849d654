"""The `chainplace` command. Commands import what they need when they run, so `--help` is quick."""

import io
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from app.cli.compare import compare
from app.cli.errors import explaining_eof
from app.cli.examples import examples
from app.cli.explanations import alternatives, bottlenecks
from app.cli.file_flags import REQUESTS, TOPOLOGY, with_file_flags
from app.cli.generate import generate
from app.cli.importing import import_file
from app.cli.migrate import migrate
from app.cli.plans import plan
from app.cli.serve import serve
from app.cli.several_files import SeveralFilesCommand
from app.cli.solve import solve
from app.cli.warm_up import warm_up

cli = typer.Typer(
    name="chainplace",
    no_args_is_help=True,
    add_completion=False,
    # The rich traceback can print local variables, and with them keys and passwords.
    pretty_exceptions_enable=False,
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "solve": with_file_flags(solve, TOPOLOGY, REQUESTS),
    "compare": with_file_flags(compare, TOPOLOGY, REQUESTS),
    "plan": plan,
    "bottlenecks": bottlenecks,
    "alternatives": alternatives,
    "import": with_file_flags(import_file, TOPOLOGY, REQUESTS),
    "generate": with_file_flags(generate, TOPOLOGY),
    "examples": examples,
    "serve": serve,
    "migrate": migrate,
    "warm-up": warm_up,
}
for name, command in _COMMANDS.items():
    cli.command(name, cls=SeveralFilesCommand)(explaining_eof()(command))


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
        sys.stdout.reconfigure(errors="backslashreplace")  # for an id that the locale can't spell
    cli()
