"""Values that no placement can better."""
