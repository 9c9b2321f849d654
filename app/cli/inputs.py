"""Defines the commands that print input for a job: `import`, `generate` and `examples`."""

from typing import Annotated, Any

import typer

from app.cli import job_flags
from app.cli.errors import BAD_INPUT, FAILED, fail
from app.cli.file_flags import files_beside, options_from, refuse_files_beside, refuse_unused

_OF_ANY_FILE = {"encoding", "columns", "sheets"}


def import_file(
    context: typer.Context,
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="A file, - for standard input, or a topohub network's name. Descriptors may be several, or folders. "
            "Give a network's other files with --with.",
        ),
    ],
    topology: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Read requests, and match their ends to this topology's nodes."),
    ] = None,
    vdus: job_flags.Vdus = None,
) -> None:
    """Print a topology, requests or descriptors in any known format as chainplace's JSON, to edit or store."""
    from app.cli import files, network_services
    from app.cli.printing import print_json
    from app.formats.descriptors import has_descriptors
    from app.formats.requests import RequestOptions
    from app.formats.topology import TopologyOptions
    from solvers.validation import parse

    for_topology = options_from(context, TopologyOptions)
    for_requests = options_from(context, RequestOptions)
    source, *others = sources
    are_several = bool(others) or network_services.is_folder(source)
    content = None if are_several else files.content_if_file(source)
    beside = files_beside(context)
    if are_several or (content is not None and has_descriptors(content)):
        for options in (for_topology, for_requests):
            refuse_unused(options, "the files are read as descriptors")
        refuse_files_beside(beside, "the files are read as descriptors")
        if topology:
            fail("--topology would have no effect: the files are read as descriptors", status=BAD_INPUT)
        print_json(network_services.services_in(sources, needs_service=False, content=content, vdus=vdus))
    elif vdus:
        fail("--vdus would have no effect: the file holds no descriptors", status=BAD_INPUT)
    elif topology:
        of_topology = files.content_if_file(topology)
        network = files.topology_in(
            topology, of_topology, for_topology, beside, reads_requests=topology == source
        ).topology
        print_json(
            files.requests_in(
                source, files.content_of(source) if content is None else content, for_requests, network
            )
        )
    elif content is not None and (
        for_requests.model_fields_set or files.holds_requests(source, content, for_topology)
    ):
        refuse_unused(for_topology, "the file is read as requests", but=tuple(_OF_ANY_FILE))
        refuse_files_beside(beside, "the file is read as requests")
        shared = for_topology.model_dump(include=_OF_ANY_FILE, exclude_unset=True)
        with files.reading(source):
            for_requests = parse(RequestOptions, shared | for_requests.model_dump(exclude_unset=True))
        print_json(files.requests_in(source, content, for_requests))
    else:
        refuse_unused(for_requests, "a topohub name gives a topology")
        print_json(files.as_json(files.topology_in(source, content, for_topology, beside).topology))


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
    """Generate requests for a topology from a seed, and print a problem that `chainplace solve` takes."""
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
