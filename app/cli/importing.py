"""`chainplace import`"""

from typing import Annotated

import typer

from app.cli.file_flags import options_from, refuse_unused


def import_file(
    context: typer.Context,
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="A file, - for standard input, or a topohub network's name. Descriptors may be several, or folders.",
        ),
    ],
) -> None:
    """Print a topology, requests or descriptors in any known format as chainplace's JSON, to edit or store."""
    from app.cli import files, network_services
    from app.cli.printing import print_json
    from app.formats.descriptors import has_descriptors
    from app.formats.requests import RequestOptions, looks_like_requests
    from app.formats.topology import TopologyOptions

    for_topology = options_from(context, TopologyOptions)
    for_requests = options_from(context, RequestOptions)
    source, *others = sources
    are_several = bool(others) or network_services.is_folder(source)
    content = None if are_several else files.content_if_file(source)
    if are_several or (content is not None and has_descriptors(content)):
        for options in (for_topology, for_requests):
            refuse_unused(options, "the files are read as descriptors")
        print_json(network_services.services_in(sources, needs_service=False, content=content))
    elif content is not None and (for_requests.model_fields_set or looks_like_requests(content)):
        refuse_unused(for_topology, "the file is read as requests")
        print_json(files.requests_in(source, content, for_requests))
    else:
        refuse_unused(for_requests, "a topohub name gives a topology")
        print_json(files.as_json(files.topology_in(source, content, for_topology)))
