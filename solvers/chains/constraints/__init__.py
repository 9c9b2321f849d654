"""The constraints that a placement must keep. `entries` declares each one, as a member of one of the `families`."""
