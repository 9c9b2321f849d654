"""What users send and get back: the problem, the placement, and the checks on input."""
