"""The constraints that a placement must satisfy. `entries` declares each one, as a member of one of the `families`."""
