"""Placement and routing of service function chains."""
