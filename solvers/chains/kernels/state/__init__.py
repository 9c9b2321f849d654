"""Changing the placement in a workspace, with its loads and objectives kept up to date."""
