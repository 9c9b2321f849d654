"""Explains a finished placement in plain Python: its bottlenecks, alternative servers, and what failures would hit."""
