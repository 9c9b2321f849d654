"""`chainplace solve`"""

from typing import Annotated, Any

import typer

from app.cli.file_flags import options_from


def _search(text: str, *names: str, metavar: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Search")


def _choice(text: str, *names: str, metavar: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Choice")


def _part(text: str, *names: str, metavar: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Traffic")


def solve(
    context: typer.Context,
    source: Annotated[
        str,
        typer.Argument(
            metavar="FILE-OR-EXAMPLE",
            help="A job or a topology file, - for standard input, an example, or a topohub name.",
        ),
    ],
    url: Annotated[
        str | None,
        typer.Option(help="A running service; its key goes in CHAINPLACE_API_KEY. Default: a temporary one."),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the job, its front and the selection as JSON.")
    ] = False,
    requests: Annotated[str | None, _part("CSV, SNDlib demands, JSON or YAML.", metavar="FILE")] = None,
    traffic: Annotated[str | None, _part("Draw this many requests, or all_to_all.", metavar="N")] = None,
    vnfs: Annotated[str | None, _part("The VNF types, as JSON or YAML.", metavar="FILE")] = None,
    algorithm: Annotated[str | None, _search("Such as auto, greedy or ilp.", metavar="NAME")] = None,
    objectives: Annotated[list[str] | None, _search("Such as latency,power.", metavar="NAMES")] = None,
    admission: Annotated[str | None, _search("maximize or trade_off.", metavar="NAME")] = None,
    encoding: Annotated[str | None, _search("How the search represents a placement.", metavar="NAME")] = None,
    time_limit: Annotated[float | None, _search("Stop after this long.", metavar="SECONDS")] = None,
    max_evaluations: Annotated[int | None, _search("Stop after this many.", metavar="N")] = None,
    population_size: Annotated[int | None, _search("Individuals in a generation.", metavar="N")] = None,
    max_front_size: Annotated[int | None, _search("Thin the front to this many.", metavar="N")] = None,
    seed: Annotated[int | None, _search("With --max-evaluations, makes a run repeat.", metavar="N")] = None,
    weights: Annotated[
        list[str] | None, _choice("Such as latency=3. Others then weigh 0.", "--weight", metavar="NAME=N")
    ] = None,
    maxima: Annotated[
        list[str] | None, _choice("Choose among solutions with at most this.", "--max", metavar="NAME=N")
    ] = None,
    minima: Annotated[
        list[str] | None, _choice("Choose among solutions with at least this.", "--min", metavar="NAME=N")
    ] = None,
    normalization: Annotated[str | None, _choice("vector, minmax or none.", metavar="NAME")] = None,
) -> None:
    """Place a problem's chains, show the front, and choose one placement. Ctrl-C keeps the best so far."""
    from app.cli import flags, problems, solving
    from app.formats.requests import RequestOptions
    from app.formats.topologies import TopologyOptions

    solver = flags.given(
        algorithm=algorithm,
        objectives=flags.split(objectives) if objectives else None,
        admission=admission,
        encoding=encoding,
        time_limit_s=time_limit,
        max_evaluations=max_evaluations,
        population_size=population_size,
        max_front_size=max_front_size,
        seed=seed,
    )
    preferences = flags.preferences(weights or [], maxima or [], minima or [], normalization)
    options = options_from(context, TopologyOptions), options_from(context, RequestOptions)
    body = problems.job_body(source, problems.Parts(requests, vnfs, traffic, *options))
    solving.run(body, solver, preferences, url=url, as_json=as_json)
