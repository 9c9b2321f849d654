"""Changes the placement in a workspace, and keeps its loads and objective values up to date."""
