"""The compiled part of chain placement. Each folder builds on the folders that are named before it here.

`data` declares the arrays, `state` changes them, `paths` computes costs and paths, `insertion` places one request,
`moves` improves a placement, and `methods` has the papers' algorithms. `lagrangian` proves bounds.
"""
