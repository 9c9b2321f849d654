"""Requests from files. Each format's reader makes records, which the caller's options complete."""

from app.formats.requests.options import RequestOptions
from app.formats.requests.read import read_requests

__all__ = ["RequestOptions", "read_requests"]
