"""`chainplace bottlenecks` and `chainplace alternatives`"""

from typing import Annotated, Any
from urllib.parse import quote

import typer

from app.cli.errors import BAD_INPUT, FAILED, fail
from app.figures import number

_MOST_NAMED_REQUESTS = 5
_ROUNDING = 1e-9

Job = Annotated[str, typer.Argument(help="The job's id.", show_default=False)]
Solution = Annotated[str, typer.Argument(help="An id from the job's front.", show_default=False)]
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
    """Show a solution's fullest links, servers and limits, and the requests that each keeps out."""
    from app.cli.printing import print_heading, print_json, print_table

    answer = _fetch(url, limit, "jobs", job, "solutions", solution, "bottlenecks")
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


def alternatives(
    job: Job,
    solution: Solution,
    instance: Annotated[str, typer.Argument(help="An id from the solution's placement.", show_default=False)],
    url: Url,
    limit: Annotated[int, typer.Option(min=1, max=100, help="How many servers to try.", metavar="N")] = 10,
    as_json: AsJson = False,
) -> None:
    """Show what moving an instance to the nearest other servers would change, or what forbids it."""
    from app.cli.printing import print_json, print_table

    answer = _fetch(url, limit, "jobs", job, "solutions", solution, "instances", instance, "alternatives")
    if as_json:
        print_json(answer)
    else:
        print_table(
            ["Server", "If it moved there"], [[item["server"], _outcome(item)] for item in answer["items"]]
        )


def _fetch(url: str, limit: int, *parts: str) -> dict[str, Any]:
    from app.cli.client import ServiceError, connect

    # An id of dots would otherwise be read as a step up the path.
    path = "/".join(quote(part, safe="", errors="surrogateescape").replace(".", "%2E") for part in parts)
    with connect(url) as client:
        try:
            return client.get(f"/v1/{path}", limit=limit)
        except ServiceError as error:
            fail(str(error), status=BAD_INPUT if error.is_bad_input else FAILED)


def first_few(requests: list[str]) -> str:
    more = len(requests) - _MOST_NAMED_REQUESTS
    return ", ".join(requests[:_MOST_NAMED_REQUESTS]) + (f" and {more:,} more" if more > 0 else "")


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
