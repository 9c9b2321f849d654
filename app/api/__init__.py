"""The HTTP API. `routes` declares the operations, `common` holds what they share, and `app.services` does the work."""

from app.api.application import create_app

__all__ = ["create_app"]
