"""Archives, read in memory and within bounds."""
