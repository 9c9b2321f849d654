"""`chainplace serve`"""

from typing import Annotated

import typer


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8000,
    allow_anonymous: Annotated[
        bool, typer.Option("--allow-anonymous", help="Serve other machines without API keys.")
    ] = False,
) -> None:
    """Run the HTTP service. With nothing configured it uses SQLite and a worker of its own."""
    from app import server
    from app.cli.environment import load_settings, operator_errors

    settings = load_settings()
    if allow_anonymous:
        settings = settings.model_copy(update={"allow_anonymous": True})
    with operator_errors():
        server.serve(settings, host, port)
