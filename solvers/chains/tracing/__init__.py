"""Follows a placement's routes, in plain Python, to add up what the placement uses of its network."""
