"""`chainplace warm-up`"""

import typer


def warm_up() -> None:
    """Compile the solvers' kernels now, and not when a worker first starts. Safe to repeat."""
    from app.kinds import KINDS

    for kind in KINDS.values():
        kind.warm_up()
    typer.echo("The kernels are compiled.")
