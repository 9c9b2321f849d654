"""The compiled part of chain placement. Each folder builds on those before it.

`data` declares the arrays, `state` changes them, `paths` prices the network, `insertion` places one request,
`moves` improves a placement, and `methods` has the papers' algorithms. `lagrangian` proves bounds.
"""
