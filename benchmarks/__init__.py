"""Measurements of speed, memory and front quality."""
