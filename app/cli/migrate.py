"""`chainplace migrate`"""

import typer


def migrate() -> None:
    """Create the database's tables, or bring them up to date. Safe to repeat."""
    from app.cli.environment import load_settings, operator_errors
    from app.store import database, schema

    settings = load_settings()
    with operator_errors():
        schema.migrate(database.connect(settings.database_url))
    typer.echo("The database is up to date.")
