"""Deployments: placements that hold their capacity until they are released or replaced.

Start with `deploy`, which has the whole of `POST /v1/deployments`. Its steps are `plan`, `pick` and `reserve`.
"""
