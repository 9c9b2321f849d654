"""The algorithms for chains. Each is a function from a `Search` to a `Front`, and a line in `algorithm_table`."""
