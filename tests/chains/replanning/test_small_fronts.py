from solvers.chains import SolverOptions, expand, solve
from solvers.chains.generator import generate_problem
from solvers.chains.model.running import Previous


def test_a_front_of_one_is_the_least_disruptive_wherever_migrations_is_named():
    problem = generate_problem("nobel-us", "benitez", 10, seed=0)
    (deployed,) = solve(problem, SolverOptions(algorithm="first_fit", seed=0)).solutions
    problem.previous = Previous(placement=expand(problem, deployed).placement)
    options = SolverOptions(
        objectives=["latency", "migrations"], max_front_size=1, max_evaluations=20, seed=0
    )
    (solution,) = solve(problem, options).solutions
    assert solution.objectives["migrations"] == 0
