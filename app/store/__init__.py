"""Tables and queries. Functions take a connection, and the caller owns the transaction."""
