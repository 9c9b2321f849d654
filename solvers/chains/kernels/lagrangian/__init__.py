"""The kernels of the Lagrangian relaxation, which docs/how-it-works/lagrangian.md explains.

Each pair of a step and a server has a multiplier. For given multipliers the problem splits into a subproblem for
each request and one for each server. The volume algorithm moves the multipliers so that the bound rises.
"""
