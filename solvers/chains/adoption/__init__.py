"""Turns a description of what already runs into a valid placement. Start with `adopt`.

It is plain Python and needs no kernel, so the API can run it without a worker.
"""
