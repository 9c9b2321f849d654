"""Planning a small change to a large placement, at the cost of the change.

Requests that stay as they are, are settled. An excerpt is a problem of only the others, in which the settled ones are
a few stand-ins and some reserved capacity. Its placements are those of the whole re-plan with `keep_existing`, one for
one. What runs is read as plain JSON data, as building its objects would take longer than all the rest.
"""
