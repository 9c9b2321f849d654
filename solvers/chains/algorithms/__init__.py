"""The algorithms for chains. Each is a function from a `Search` to a `Front`, and is listed in `options.py`."""
