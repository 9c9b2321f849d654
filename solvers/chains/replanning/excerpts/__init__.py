"""Speeds up a re-plan with `keep_existing` that changes only a few requests of a large placement.

The requests that stay as they are are *fixed*, and the others are *free*. An *excerpt* is a subproblem of the free
requests, in which a few placeholder requests and some reserved capacity represent the fixed ones. Its placements
correspond one to one to those of the whole re-plan. The fixed requests are read as plain JSON data, because building
their models would take longer than all the rest.
"""
