"""The service: HTTP API, storage and command line."""
