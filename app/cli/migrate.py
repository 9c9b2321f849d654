"""`chainplace migrate`"""

import typer

from app.cli.errors import fail


def migrate() -> None:
    """Create the database's tables, or bring them up to date. Safe to repeat."""
    from app.cli.environment import database_errors, load_settings
    from app.store import database, schema

    settings = load_settings()
    try:
        with database_errors():
            schema.migrate(database.connect(settings.database_url))
    except OSError as error:
        fail(str(error))
    typer.echo("The database is up to date.")
