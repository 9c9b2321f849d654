"""Converts between a solution's stored bytes and a placement with ids, which the evaluator checks."""
