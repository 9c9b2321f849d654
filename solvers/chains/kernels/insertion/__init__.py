"""Places one request: lists candidate servers for each step, chooses among them, and routes the traffic."""
