"""Explains why a request or a service was rejected, from the finished placement."""
