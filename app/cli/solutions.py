"""Defines the commands that show a solution of a stored job: `plan`, `bottlenecks`, `shopping-list` and more."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import quote

import typer

from app.cli.errors import BAD_INPUT, FAILED, fail
from app.figures import count, number

if TYPE_CHECKING:
    from app.cli.client import Client

_ROUNDING = 1e-9
_ROUTES = {".json": "plan", ".xlsx": "plan.xlsx"}

Job = Annotated[str, typer.Argument(help="The job's id.", show_default=False)]
Solution = Annotated[str, typer.Argument(help="The id of a solution in the job's front.", show_default=False)]
Url = Annotated[
    str, typer.Option("--url", help="The service that has the job.", metavar="URL", show_default=False)
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the service's answer as JSON.")]


def bottlenecks(
    job: Job,
    solution: Solution,
    url: Url,
    limit: Annotated[int, typer.Option(min=1, max=1000, help="The most items to show.", metavar="N")] = 20,
    as_json: AsJson = False,
) -> None:
    """Show a solution's fullest links, servers and limits, and the requests that each of them blocks."""
    from app.cli.printing import first_few, print_heading, print_json, print_table

    answer = _fetch(url, "jobs", job, "solutions", solution, "bottlenecks", limit=limit)
    if as_json:
        print_json(answer)
        return
    rows = [
        [item["kind"], item["id"], f"{item['utilization']:.1%}", first_few(item["blocks"])]
        for item in answer["items"]
    ]
    print_table(["Kind", "Id", "Utilization", "Blocks"], rows, numeric=["Utilization"])
    if more := answer["total"] - len(rows):
        print_heading(f"A higher --limit shows {more:,} more.")


def shopping_list(job: Job, solution: Solution, url: Url, as_json: AsJson = False) -> None:
    """Show what to enlarge, and by how much, so that the requests which a solution rejects fit too."""
    from app.cli.printing import first_few, print_heading, print_json, print_table

    answer = _fetch(url, "jobs", job, "solutions", solution, "shopping-list")
    if as_json:
        print_json(answer)
        return
    amounts = ["Present", "More", "Needed"]
    rows = [
        [*_purchased(item), *(f"{item[name.lower()]:.11g}" for name in amounts), first_few(item["admits"])]
        for item in answer["items"]
    ]
    if rows:
        print_table(["Kind", "Id", "Resource", *amounts, "Lets in"], rows, numeric=amounts)
    print_heading(f"Buying {count(len(rows), 'item')} lets in {count(len(answer['admitted']), 'request')}.")
    for name, words in ("not_helped", "No purchase was found for"), ("not_examined", "Too many to examine"):
        if answer[name]:
            print_heading(f"{words}: {first_few(answer[name])}")


def _purchased(item: dict[str, Any]) -> list[str]:
    cell = "" if item["numa"] is None else f" in NUMA cell {item['numa']}"
    return [item["kind"], item["id"], (item["resource"] or "") + cell]


def alternatives(
    job: Job,
    solution: Solution,
    instance: Annotated[
        str, typer.Argument(help="The id of one of the solution's instances.", show_default=False)
    ],
    url: Url,
    limit: Annotated[int, typer.Option(min=1, max=100, help="How many servers to try.", metavar="N")] = 10,
    as_json: AsJson = False,
) -> None:
    """Show what moving an instance to the nearest other servers would change, or what forbids it."""
    from app.cli.printing import print_json, print_table

    answer = _fetch(
        url, "jobs", job, "solutions", solution, "instances", instance, "alternatives", limit=limit
    )
    if as_json:
        print_json(answer)
    else:
        print_table(
            ["Server", "If it moved there"], [[item["server"], _outcome(item)] for item in answer["items"]]
        )


def _fetch(url: str, *parts: str, **query: int) -> dict[str, Any]:
    from app.cli.client import ServiceError, connect

    # An id of dots would otherwise be read as the parent folder.
    path = "/".join(quote(part, safe="", errors="surrogateescape").replace(".", "%2E") for part in parts)
    with connect(url) as client:
        try:
            return client.get(f"/v1/{path}", **query)
        except ServiceError as error:
            fail(str(error), status=BAD_INPUT if error.is_bad_input else FAILED)


def _outcome(item: dict[str, Any]) -> str:
    if violations := item["violations"]:
        more = f" (and {len(violations) - 1} more)" if violations[1:] else ""
        return f"forbidden: {violations[0]['detail']}{more}"
    changes = [
        f"{name} {'+' if change > 0 else ''}{number(change)}"
        for name, change in item["changes"].items()
        if abs(change) > _ROUNDING
    ]
    return ", ".join(changes) or "no objective changes"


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
    """Refuses a wrong file name or folder early, so that a typing mistake does not waste a search."""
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
