"""The Lagrangian relaxation of a placement problem: docs/how-it-works/prices.md explains it."""
