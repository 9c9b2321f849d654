"""What a placement takes from its network, found by following its routes. Plain Python."""
