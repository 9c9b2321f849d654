"""Tenants: their keys, what they own, their quotas, and the events and webhooks that tell of their changes."""
