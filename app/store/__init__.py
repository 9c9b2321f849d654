"""Defines the tables and the queries. Each function takes a connection, and its caller owns the transaction."""
