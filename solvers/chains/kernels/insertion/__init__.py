"""Placing one request: a shortlist of servers for each step, the best way through them, and its links."""
