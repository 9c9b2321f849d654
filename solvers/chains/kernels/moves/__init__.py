"""Ruin and recreate: take some requests out, insert them again, and keep the change or undo it."""
