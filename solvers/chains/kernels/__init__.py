"""The compiled part of chain placement: one mutable placement in flat arrays, and the ways to change it.

`data` and `state` declare the arrays. `instances` and `routes` keep them and the objectives up to date.
`insert` places one request, with `planning` to choose its servers and `routing` its links. On those
stand the algorithms: `decoder`, `first_fit`, `annealing`, and `burst` with its `ruin` and `recreate`.
"""
