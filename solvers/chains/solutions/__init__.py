"""From a solution's stored bytes to a placement with ids, checked by the evaluator."""
