"""The HTTP API. Each resource has a file with its routes and schemas; `common` holds the conventions."""

from app.api.application import create_app

__all__ = ["create_app"]
