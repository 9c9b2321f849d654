"""A generated Python client plays the orchestrator."""

import importlib
import os
import subprocess
from pathlib import Path

import pytest

from app.api.spec import SPEC_PATH
from tests.support.processes import script


@pytest.fixture(scope="module")
def generated(service_url, tmp_path_factory):
    """A generated client's models, and a way to call its operations."""
    tmp_path = tmp_path_factory.mktemp("client")
    generator = script("openapi-python-client")
    command = [generator, "generate", "--path", SPEC_PATH, "--meta", "none", "--fail-on-warning"]
    with_ruff = os.environ | {"PATH": f"{Path(generator).parent}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run([*command, "--output-path", tmp_path / "generated"], check=True, env=with_ruff)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        models = importlib.import_module("generated.models")
    client = importlib.import_module("generated").Client(
        service_url, raise_on_unexpected_status=True, httpx_args={"trust_env": False}
    )

    def call(operation, *arguments, **options):
        return importlib.import_module(f"generated.api.{operation}").sync(
            *arguments, client=client, **options
        )

    with client:
        yield models, call


def test_a_generated_client_runs_the_main_job(generated):
    models, call = generated
    request = call("reference.get_example", "worked-example")
    request.topology_id = call("topologies.create_topology", body=request.topology).id
    request.topology = None
    request.solver = models.SolverOptions(max_evaluations=300, seed=1)
    job = call("jobs.get_job", call("jobs.submit_job", body=request).id, wait=60)
    assert job.status == "succeeded"
    front = call("jobs.get_front", job.id)
    choice = call("selections.create_selection", job.id, body=models.Preferences())
    assert choice.solution_id in [point.id for point in front.solutions]
    assert {route.request for route in choice.solution.placement.routes} == {r.id for r in request.requests}
    entropy = models.Preferences.from_dict({"method": "vikor", "weights": "entropy"})
    assert len(call("selections.rank_front", job.id, body=entropy).ranking) == len(front.solutions)
    assert call("jobs.get_problem", job.id).requests[0].id == request.requests[0].id
    assert call("analysis.get_correlations", job.id).solutions == len(front.solutions)
    first = call("deployments.create_deployment", body=models.DeploymentRequest(selection_id=choice.id))
    down = models.Unavailable(servers=[first.placement.instances[0].server])
    plan = models.JobRequest(replaces=first.id, unavailable=down, solver=request.solver)
    second = call("deployments.create_deployment", body=models.DeploymentRequest(plan=plan, partial=True))
    assert first.placement.routes[0].nodes == choice.solution.placement.routes[0].nodes
    assert down.servers[0] in {each.server for each in second.changes.stop}
    assert call("jobs.get_job", "job_1").code == "not_found"


@pytest.mark.parametrize(("example", "kind"), [("fat-tree", "datacenter"), ("schedule-small", "schedule")])
def test_a_generated_client_runs_and_compares_the_other_kinds(generated, example, kind):
    models, call = generated
    job_ids = []
    for seed in (1, 2):
        body = call("reference.get_example", example).to_dict() | {
            "solver": {"max_evaluations": 100, "seed": seed}
        }
        request = getattr(models, f"{kind.title()}JobRequest").from_dict(body)
        job = call("jobs.get_job", call(f"jobs.submit_{kind}_job", body=request).id, wait=60)
        assert (job.kind, job.status) == (kind, "succeeded")
        job_ids.append(job.id)
    solution = call("selections.create_selection", job.id, body=models.Preferences()).solution
    assert solution.schedule.steps if kind == "schedule" else solution.placement.replicas
    assert type(call("jobs.get_problem", job.id)).__name__ == f"{kind.title()}Problem"
    listed = {each.id: type(each.solver).__name__ for each in call("jobs.list_jobs").items}
    assert listed[job.id] == f"{kind.title()}Options"
    comparison = call("analysis.compare_jobs", body=models.ComparisonRequest(job_ids))
    assert [contender.job_ids for contender in comparison.contenders] == [job_ids]
