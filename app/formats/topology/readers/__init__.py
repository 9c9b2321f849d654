"""One module for each format. Each makes a `Graph` of what its file states, but for our own format."""
