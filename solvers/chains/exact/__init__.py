"""Solves the ILP: the heuristic finds placements, and ever tighter relaxations prove that none is better.

`formulation` builds a `linear_model` from `hosting`, `flows`, `restrictions` and `protection`. `prover` solves ever
fuller models for one objective, `pareto` calls it for a whole front, and `search` runs the stages in order.
"""
