"""Rebalancings: plans that improve or drain all deployments of a topology, and are carried out step by step.

`lifecycle` creates, reads and deletes them, `planning` is what a worker reads and stores, and `advance` runs the steps.
"""
