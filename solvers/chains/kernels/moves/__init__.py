"""Ruin and recreate: a move removes some requests and inserts them again, and is then kept or undone."""
