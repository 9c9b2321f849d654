"""Re-planning: builds a re-plan's problem, decides what it tolerates, and repairs the running placement."""
