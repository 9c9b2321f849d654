"""`chainplace examples`"""

from typing import Annotated

import typer

from app.cli.errors import BAD_INPUT, fail


def examples(
    name: Annotated[str | None, typer.Argument(help="The example to print.", show_default=False)] = None,
) -> None:
    """List the built-in problems, or print one as JSON to edit or submit."""
    from app.cli.printing import print_json, print_table
    from app.kinds import EXAMPLES
    from solvers.spelling import unknown

    if name is None:
        print_table(["Example", "Description"], [[each.name, each.description] for each in EXAMPLES.values()])
    elif name in EXAMPLES:
        print_json(EXAMPLES[name].body())
    else:
        fail(unknown("example", name, EXAMPLES), ["`chainplace examples` lists them"], status=BAD_INPUT)
