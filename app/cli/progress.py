"""Progress on standard error: a bar on a terminal, and elsewhere a line for each kernel that is compiled."""

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeElapsedColumn

_COMPILING = "Compiling, once after an install"


def progress_bar() -> Progress:
    console = Console(stderr=True)
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=20),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[counts]}", markup=False),
        console=console,
        transient=True,
        disable=not console.is_interactive,
    )


def show_compiling(bar: Progress, task: TaskID, done: int, total: int) -> None:
    counts = f"{done} of {total} kernels"
    shown = next(each for each in bar.tasks if each.id == task)
    if bar.disable and shown.fields["counts"] != counts:
        bar.console.print(f"{_COMPILING}: {counts}", highlight=False)
    bar.update(task, description=_COMPILING, total=total, completed=done, counts=counts)
