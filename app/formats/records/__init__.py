"""One way to read a row of a table and an object of a graph: the same names, units and values in each."""
