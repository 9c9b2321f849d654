"""Computes bounds on the objectives: values that no placement can improve on."""
