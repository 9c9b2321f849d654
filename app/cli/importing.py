"""`chainplace import`"""

from typing import Annotated

import typer

from app.cli.file_flags import options_from, refuse_unused


def import_file(
    context: typer.Context,
    source: Annotated[
        str, typer.Argument(metavar="FILE", help="A file, - for standard input, or a topohub network's name.")
    ],
) -> None:
    """Print a topology or requests in any known format as chainplace's JSON, to edit or store."""
    from app.cli import files
    from app.cli.printing import print_json
    from app.formats.requests import RequestOptions, looks_like_requests
    from app.formats.topology import TopologyOptions

    for_topology = options_from(context, TopologyOptions)
    for_requests = options_from(context, RequestOptions)
    content = files.content_if_file(source)
    if content is not None and (for_requests.model_fields_set or looks_like_requests(content)):
        refuse_unused(for_topology, "the file is read as requests")
        print_json(files.requests_in(source, content, for_requests))
    else:
        refuse_unused(for_requests, "a topohub name gives a topology")
        print_json(files.as_json(files.topology_in(source, content, for_topology)))
