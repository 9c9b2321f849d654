"""`chainplace plan`, and `solve --save-plan`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote

import typer

from app.cli.errors import BAD_INPUT, FAILED, fail
from app.cli.explanations import Job, Solution, Url

if TYPE_CHECKING:
    from app.cli.client import Client

_ROUTES = {".json": "plan", ".xlsx": "plan.xlsx"}


def plan(
    job: Job,
    solution: Solution,
    url: Url,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Save it as .json or .xlsx. By default it is printed."
        ),
    ] = None,
) -> None:
    """Give a solution's sites, servers, instances, links and requests, as JSON or as a workbook."""
    from app.cli.client import ServiceError, connect
    from app.cli.printing import print_json

    if output:
        check_plan_file(output, "--output")
    with connect(url) as client:
        try:
            if output:
                save_plan(client, job, solution, output)
            else:
                print_json(client.get(f"{_path(job, solution)}/plan"))
        except ServiceError as error:
            fail(str(error), status=BAD_INPUT if error.status in (404, 409) else FAILED)


def check_plan_file(path: Path, flag: str) -> None:
    """Before a search, which a slip would waste."""
    if path.suffix.lower() not in _ROUTES:
        fail(f"{flag}: the file's name must end in .json or .xlsx", status=BAD_INPUT)
    if not path.parent.is_dir():
        fail(f"{flag}: there is no folder {str(path.parent)!r}", status=BAD_INPUT)


def save_plan(client: "Client", job: str, solution: str, path: Path) -> None:
    content = client.download(f"{_path(job, solution)}/{_ROUTES[path.suffix.lower()]}")
    try:
        path.write_bytes(content)
    except OSError as error:
        fail(f"{path}: {error.strerror or error}")


def _path(job: str, solution: str) -> str:
    return f"/v1/jobs/{quote(job, safe='')}/solutions/{quote(solution, safe='')}"
