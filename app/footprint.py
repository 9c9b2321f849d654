"""What a problem costs its solver in tables that grow faster than the problem's text."""

from solvers import datacenter, scheduling
from solvers.chains import Problem
from solvers.chains.model.problem import Request
from solvers.datacenter.fabrics import server_count

# Bytes for each cell.
_PATH = 90
_TYPE_ON_SERVER = 24
_STEP_ON_SERVER = 44
_RESOURCE = 16
_CONSTRAINT_ON_SERVER = 4
_FABRIC_SERVER = 1500
_HOST = 32  # four replicas a server
_STEP_ON_VM = 48


def table_bytes(problem: Problem) -> int:
    """An estimate, for one thread."""
    servers = problem.topology.servers
    requests = problem.requests
    steps = [step for request in requests for step in request.chain]
    ends = {server.node for server in servers} | {end for r in requests for end in (r.source, r.target)}
    amounts = [each.resources for group in (servers, problem.vnfs, steps) for each in group]
    return (
        _PATH * len(problem.topology.nodes) * len(ends)
        + _TYPE_ON_SERVER * len(problem.vnfs) * len(servers)
        + _STEP_ON_SERVER * max(len(request.chain) for request in requests) * len(servers)
        + _RESOURCE * len({name for each in amounts for name in each}) * len(amounts)
        + _CONSTRAINT_ON_SERVER * _constraint_rows(requests) * len(servers)
    )


def datacenter_bytes(problem: datacenter.Problem) -> int:
    longest = max(len(service.vnfs) for service in problem.services)
    return (server_count(problem.fabric) + len(problem.services)) * (_FABRIC_SERVER + _HOST * longest)


def schedule_bytes(problem: scheduling.Problem) -> int:
    return _STEP_ON_VM * len(problem.vms) * (len(problem.vms) + sum(len(r.chain) for r in problem.requests))


def _constraint_rows(requests: list[Request]) -> int:
    """One for each label of an affinity, and at most one for each distinct constraint on a step."""
    labels: set[str] = set()
    alone: set[object] = set()
    coupled: dict[object, int] = {}  # under an affinity, a step's servers depend on the whole chain
    for request in requests:
        steps = tuple((step.server, *step.where.items()) for step in request.chain)
        if request.affinity or request.anti_affinity:
            labels.update(filter(None, (request.affinity, request.anti_affinity)))
            coupled[request.affinity, request.anti_affinity, steps] = len(steps)
        else:
            alone.update(step for step in steps if any(step))
    return len(labels) + len(alone) + sum(coupled.values())
