"""What a placement problem costs the solver in tables that grow faster than the problem's text."""

from solvers.chains import Problem

# Bytes for each cell.
_PATH = 90
_TYPE_ON_SERVER = 24
_STEP_ON_SERVER = 44
_RESOURCE = 16


def table_bytes(problem: Problem) -> int:
    """An estimate, for one thread."""
    servers, requests = problem.topology.servers, problem.requests
    steps = [step for request in requests for step in request.chain]
    ends = {server.node for server in servers} | {end for r in requests for end in (r.source, r.target)}
    amounts = [each.resources for group in (servers, problem.vnfs, steps) for each in group]
    return (
        _PATH * len(problem.topology.nodes) * len(ends)
        + _TYPE_ON_SERVER * len(problem.vnfs) * len(servers)
        + _STEP_ON_SERVER * max(len(request.chain) for request in requests) * len(servers)
        + _RESOURCE * len({name for each in amounts for name in each}) * len(amounts)
    )
