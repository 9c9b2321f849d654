"""The conventions that all resources share."""
