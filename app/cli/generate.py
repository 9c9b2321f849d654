"""`chainplace generate`"""

from typing import Annotated, Any

import typer

from app.cli.errors import BAD_INPUT, FAILED, fail
from app.cli.file_flags import files_beside, options_from, refuse_files_beside, refuse_unused


def generate(
    context: typer.Context,
    source: Annotated[
        str,
        typer.Argument(
            metavar="TOPOLOGY", help="A file or a topohub name; with --url, a stored topology's id."
        ),
    ],
    profile: Annotated[str, typer.Option(help="benitez, lange or vieira.", metavar="NAME")] = "lange",
    traffic: Annotated[str, typer.Option(help="How many requests, or all_to_all.", metavar="N")] = "100",
    seed: Annotated[int, typer.Option(help="The same seed gives the same traffic.", min=0, metavar="N")] = 0,
    url: Annotated[
        str | None, typer.Option(help="A running service, which then stores the requests.")
    ] = None,
) -> None:
    """Draw seeded traffic for a topology, and print a problem that `chainplace solve` takes."""
    from app.cli import files, problems
    from app.cli.printing import print_json
    from app.formats.topology import TopologyOptions

    options = options_from(context, TopologyOptions)
    if url is None:
        topology = files.topology_in(
            source, files.content_if_file(source), options, files_beside(context)
        ).topology
        print_json({"topology": files.as_json(topology)} | problems.drawn(topology, profile, traffic, seed))
    else:
        refuse_unused(options, "a stored topology is used as it is")
        refuse_files_beside(files_beside(context), "a stored topology is used as it is")
        count = problems.request_count(traffic)
        print_json(_stored(url, {"topology_id": source, "profile": profile, "requests": count, "seed": seed}))


def _stored(url: str, body: dict[str, Any]) -> dict[str, Any]:
    from app.cli.client import ServiceError, connect

    with connect(url) as client:
        try:
            made = client.post("/v1/request-sets/generate", body)
        except ServiceError as error:
            fail(str(error), status=BAD_INPUT if error.is_bad_input else FAILED)
    return {"topology_id": body["topology_id"], "vnfs": made["vnfs"], "request_set_id": made["id"]}
