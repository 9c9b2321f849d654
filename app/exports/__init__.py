"""Hand-off to an orchestrator."""
