"""`chainplace warm-up`"""

import typer


def warm_up() -> None:
    """Compile all the solvers' kernels now, so that no job waits for them. Safe to repeat."""
    from app.cli.progress import progress_bar, show_compiling
    from app.kinds import all_kernels
    from solvers.warmup import prepare

    with progress_bar() as bar:
        task = bar.add_task("Loading the kernels", total=None, counts="")
        prepare(all_kernels(), lambda done, total: show_compiling(bar, task, done, total))
    typer.echo("The kernels are compiled.")
