"""Jobs of every kind, from submission to selection.

`submit` queues a job, after `problems` has put its problem together. A worker then runs it (see `workers.run`), while
`status` and `waiting` follow it. `fronts`, `selections`, `explanations` and `analysis` read its results.
"""
