"""The compiled search for a better layout of all deployments, and for a safe order of moves that reaches it."""
