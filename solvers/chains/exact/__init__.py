"""The ILP: the heuristic finds placements, and ever tighter relaxations prove that none is better.

`formulation` builds a `linear_model` from `hosting`, `flows` and `restrictions`. `prover` climbs through the
models for one objective, `pareto` asks it for a whole front, and `search` puts the stages together.
"""
