"""A lab that sends a packet along a planned chain through real switches. Run it with `make lab`."""
