"""Declares the commands for a network that runs: `adopt`, `rebalance` and `advance`."""

from typing import Annotated, Any

import typer

from app.cli import flags
from app.cli.errors import BAD_INPUT, fail

_NETWORK = (
    "A topology file, such as a table of hosts or a cluster's nodes. With --url, also a stored topology's id."
)
_INSTANCES = "A table with the name, the type or size, and the host of each instance; or a cluster's pods."

Network = Annotated[str, typer.Argument(help=_NETWORK, show_default=False)]
Vnfs = Annotated[
    str | None,
    typer.Option(help="A JSON or YAML list of the VNF types that the instances name.", metavar="FILE"),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the service's answer as JSON.")]
Url = Annotated[str, typer.Option("--url", help="The service to call.", metavar="URL", show_default=False)]


def _drain(noun: str) -> Any:
    text = f"A {noun} to empty. Repeat it for more."
    return typer.Option(f"--drain-{noun.replace(' ', '-')}", help=text, metavar="ID", rich_help_panel="Goal")


def _goal(text: str, *names: str, metavar: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Goal")


def adopt(
    context: typer.Context,
    network: Network,
    instances: Annotated[str, typer.Argument(help=_INSTANCES, show_default=False)],
    url: Url,
    vnfs: Vnfs = None,
    as_json: AsJson = False,
) -> None:
    """Tell a service what already runs, so that it reserves that capacity. Nothing is moved."""
    from app.cli.running import calls

    calls.adopt(context, url, as_json)


def rebalance(
    context: typer.Context,
    network: Network,
    instances: Annotated[
        str | None, typer.Option(help=f"{_INSTANCES} They are adopted first.", metavar="FILE")
    ] = None,
    url: Annotated[
        str | None,
        typer.Option("--url", help="The service to call. Without it, the plan is only shown.", metavar="URL"),
    ] = None,
    vnfs: Vnfs = None,
    as_json: AsJson = False,
    weights: Annotated[
        list[str] | None,
        _goal(
            "An objective's weight, such as power=1. Default without a drain: servers=1.",
            "--weight",
            metavar="NAME=N",
        ),
    ] = None,
    servers: Annotated[list[str] | None, _drain("server")] = None,
    links: Annotated[list[str] | None, _drain("link")] = None,
    nodes: Annotated[list[str] | None, _drain("node")] = None,
    risk_groups: Annotated[list[str] | None, _drain("risk group")] = None,
    max_migrations: Annotated[
        int | None, _goal("The most migrations in all steps together.", metavar="N")
    ] = None,
    time_limit: Annotated[
        float | None, _goal("The seconds to search for. Default: 10.", metavar="SECONDS")
    ] = None,
) -> None:
    """Plan the moves that free servers, improve other objectives, or drain a part. Ctrl-C keeps the best so far."""
    from app.cli.running import calls

    if not (url or instances):
        fail("give --instances, or the --url of a service that knows what runs", status=BAD_INPUT)
    drain = flags.given(servers=servers, links=links, nodes=nodes, risk_groups=risk_groups) or None
    weighted = flags.numbers_by_name("--weight", weights or []) or (None if drain else {"servers": 1})
    options = flags.given(
        weights=weighted, drain=drain, max_migrations=max_migrations, time_limit_s=time_limit
    )
    calls.rebalance(context, url, options, as_json)


def advance(
    rebalancing: Annotated[str, typer.Argument(help="The rebalancing's id.", show_default=False)],
    url: Url,
    to_step: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="The step to hold. With it, the command is safe to repeat."),
    ] = None,
    delete: Annotated[
        bool,
        typer.Option(
            "--delete", help="Instead, undo the pending step and end the rebalancing and its drain."
        ),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Confirm a rebalancing's pending step, hold the next, and show what to do for it."""
    from app.cli.running import calls

    if delete and (to_step or as_json):
        fail("--delete goes without --to-step and --json", status=BAD_INPUT)
    calls.advance(rebalancing, url, to_step, delete, as_json)
