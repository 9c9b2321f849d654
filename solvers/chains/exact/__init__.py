"""Solves the ILP: the heuristic finds placements, and increasingly tight relaxations prove that none is better.

`formulation` builds a `linear_model` from `hosting`, `flows`, `restrictions` and `protection`. `prover` solves
increasingly detailed models for one objective, `pareto` calls it for a whole front, and `search` runs the stages in
order.
"""
