"""The reference evaluator. It shares only the model with the solvers, whose answers it checks."""
