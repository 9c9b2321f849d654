"""The ILP: the heuristic finds placements, and ever tighter relaxations prove that none is better.

`formulation` (with `hosting` and `flows`) builds the models, `prover` climbs through them for one objective,
`pareto` asks it for a whole front, and `search` puts the stages together.
"""
