"""Submitting a data-centre job. From then on it is under `/jobs`."""

from typing import Annotated

from fastapi import BackgroundTasks
from pydantic import Field

from app.api import topologies
from app.api.common import samples
from app.api.common.creation import Creating, Insert, creates
from app.api.common.routing import resource_router
from app.api.common.service import Service, TheService
from app.api.common.sizes import refuse_excess
from app.api.jobs import Job, announced, queueing
from app.api.problems import bare_topology
from app.store import tables
from solvers import datacenter
from solvers.datacenter.checks import check_problem
from solvers.datacenter.fabrics import server_count
from solvers.datacenter.model import Fabric
from solvers.validation import FieldError, Id, InputError

router = resource_router("jobs", "/datacenter-jobs")

_EXAMPLE = {
    "fabric": {"type": "fat_tree", "ports": 4},
    "server": {"capacity": 100, "service_rate": 2000, "queue_length": 40, "idle_w": 100, "busy_w": 300},
    "switch": {"service_rate": 20000, "queue_length": 200, "idle_w": 60, "busy_w": 150},
    "services": [
        {"id": "web", "arrival_rate": 10, "vnfs": [{"size": 40, "service_rate": 20, "queue_length": 20}]}
    ],
    "solver": {"max_evaluations": 500},
}


class FabricInput(Fabric):
    """The network between the servers."""

    topology_id: Id | None = None
    """A stored topology, in place of `topology`."""


class DatacenterJobRequest(datacenter.Problem):
    """Services to run in a data centre, and how to search."""

    fabric: FabricInput
    solver: datacenter.DatacenterOptions = Field(default_factory=datacenter.DatacenterOptions)


def _fabric(service: Service, given: FabricInput) -> Fabric:
    topology = given.topology
    if given.topology_id is not None:
        if topology is not None or given.type != "topology":
            raise InputError(
                [FieldError("/fabric/topology_id", "it is for the type 'topology', in place of `topology`")]
            )
        if (stored := topologies.SHELF.find(service.engine, given.topology_id)) is None:
            raise InputError(
                [FieldError("/fabric/topology_id", f"there is no topology {given.topology_id!r}")]
            )
        topology = bare_topology(stored)
    elif given.type == "topology" and topology is None:
        raise InputError([FieldError("/fabric/topology_id", "give either 'topology_id' or 'topology'")])
    return Fabric(type=given.type, ports=given.ports, topology=topology)


@router.post("", summary="Submit a data-centre job", **creates(202, 429))
def submit_datacenter_job(
    body: Annotated[DatacenterJobRequest, samples.body_like(_EXAMPLE)],
    service: TheService,
    creation: Creating,
    afterwards: BackgroundTasks,
) -> Job:
    """How many replicas of each service to run, and where."""

    def prepare() -> Insert:
        fabric = _fabric(service, body.fabric)
        refuse_excess(
            service.settings.excess("max_fabric_servers", server_count(fabric), "servers", "/fabric")
        )
        problem = datacenter.Problem(
            fabric=fabric, server=body.server, switch=body.switch, services=body.services
        )
        check_problem(problem)
        return queueing(service, "datacenter", problem, body.solver)

    return announced(service, creation.once(body, tables.jobs, prepare), afterwards)
