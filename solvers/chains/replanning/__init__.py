"""What carries over from a running placement, and its repair."""
