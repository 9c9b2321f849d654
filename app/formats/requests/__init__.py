"""Requests from files. Each format's reader makes drafts, which the caller's options complete."""

from app.formats.requests.options import RequestOptions
from app.formats.requests.read import looks_like_requests, read_requests

__all__ = ["RequestOptions", "looks_like_requests", "read_requests"]
