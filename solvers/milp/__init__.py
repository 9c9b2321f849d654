"""Builds mixed-integer programs from arrays, and solves them with HiGHS in a process that can be killed at once."""
