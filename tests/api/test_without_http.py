"""The whole story of a placement, told by calling the services."""

import pytest

from app import samples
from app.kinds.chains import JobRequest
from app.limits import LimitError
from app.services.context import Context
from app.services.deployments import lifecycle
from app.services.deployments.deploy import deploy_selection
from app.services.deployments.models import DeploymentRequest
from app.services.errors import ConflictError, NotFoundError, ParameterError, QueueFullError
from app.services.idempotency import IdempotencyKey
from app.services.jobs import fronts, selections, status
from app.services.jobs.submit import submit_job
from app.services.topologies import usage
from app.services.topologies.stored import TOPOLOGIES
from app.settings import Settings
from solvers.chains import Topology
from solvers.decision import Preferences
from solvers.validation import InputError, parse
from workers.run import run_job

GREEDY = {"solver": {"algorithm": "greedy", "objectives": ["license_cost"]}}


@pytest.fixture
def context(new_sqlite):
    made = Context(Settings(database_url=new_sqlite(), max_queued_jobs=2))
    yield made
    made.engine.dispose()


def submit(context, body, key=None):
    return submit_job(context, parse(JobRequest, GREEDY | body), "chains", key)


def deploy(context, body):
    job = submit(context, body)
    run_job(context.engine, context.settings, job.id)
    choice = selections.create_selection(context, job.id, Preferences())
    return deploy_selection(context, DeploymentRequest(selection_id=choice.id))


def reserved_cpu(context, topology):
    return {server.id: server.reserved["cpu"] for server in usage.get_usage(context, topology.id).servers}


def test_place_reserve_replan_and_release(context):
    topology = TOPOLOGIES.create(context, parse(Topology, samples.TOPOLOGY))
    first = deploy(context, samples.PROBLEM | {"topology": None, "topology_id": topology.id})
    assert reserved_cpu(context, topology) == {"berlin-1": 0, "leipzig-1": 4}  # the cheaper licence

    second = deploy(context, {"replaces": first.id, "unavailable": {"servers": ["leipzig-1"]}})
    assert second.lineage_id == first.id
    assert reserved_cpu(context, topology) == {"berlin-1": 4, "leipzig-1": 0}
    with pytest.raises(NotFoundError):
        lifecycle.get_deployment(context, first.id)
    with pytest.raises(ConflictError, match=second.id):
        TOPOLOGIES.delete(context, topology.id)

    lifecycle.release_deployment(context, second.id)
    assert reserved_cpu(context, topology) == {"berlin-1": 0, "leipzig-1": 0}


def test_a_key_makes_one_job(context):
    key = IdempotencyKey("jobs", "order 17")
    assert submit(context, samples.PROBLEM, key).id == submit(context, samples.PROBLEM, key).id
    with pytest.raises(ParameterError) as refusal:
        submit(context, samples.PROBLEM | {"rules": {}}, key)
    assert refusal.value.code == "idempotency_key_reused"


def test_each_refusal_has_its_own_type(context):
    with pytest.raises(InputError, match="/topology_id: there is no topology"):
        submit(context, samples.PROBLEM | {"topology": None, "topology_id": "top_none"})
    with pytest.raises(LimitError, match="/solver/time_limit_s"):
        submit(context, samples.PROBLEM | {"solver": {"time_limit_s": 5000}})
    queued = submit(context, samples.PROBLEM)
    with pytest.raises(ConflictError) as refusal:
        fronts.get_front(context, queued.id)
    assert refusal.value.code == "front_not_ready"
    submit(context, samples.PROBLEM)
    with pytest.raises(QueueFullError):
        submit(context, samples.PROBLEM)
    assert status.cancel_job(context, queued.id).status == "cancelled"
