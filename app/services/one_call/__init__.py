"""Planning, picking and reserving in one call.

Its steps are services of their own, so that nothing is held while the caller waits for its turn or its job:
`calls.open_call`, then `planning.plan` and `settling.settle` until the second gives a deployment.
"""
