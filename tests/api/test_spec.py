"""openapi/openapi.json is current, complete, and good for generating a client."""

import importlib
import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from app import samples
from app.api.spec import SPEC_PATH, render
from tests.api.conftest import solved
from tests.api.deploying import choose, on_stored
from tests.support.processes import script


@pytest.fixture(scope="module")
def operations():
    paths = json.loads(SPEC_PATH.read_text(encoding="utf-8"))["paths"]
    return [(method, path, operation) for path in paths for method, operation in paths[path].items()]


def test_the_committed_spec_is_current():
    is_current = SPEC_PATH.read_text(encoding="utf-8") == render()
    assert is_current, "run `python -m app.api.spec` and commit the result"


def test_every_operation_is_named_and_typed(operations):
    names = [operation["operationId"] for _, _, operation in operations]
    assert len(set(names)) == len(names)
    for _, _, operation in operations:
        assert re.fullmatch("[a-z_]{1,24}", operation["operationId"])
        assert operation["summary"]
        for status, response in operation["responses"].items():
            if int(status) >= 400:
                schema = {"$ref": "#/components/schemas/ProblemDetails"}
                assert response["content"] == {"application/problem+json": {"schema": schema}}
            elif status != "204":
                assert all(content["schema"] for content in response["content"].values())


def test_the_manual_names_every_path(operations):
    manual = (SPEC_PATH.parents[1] / "docs/reference/api.md").read_text(encoding="utf-8")
    assert [path for _, path, _ in operations if re.sub(r"{\w+_id}", "{id}", path) not in manual] == []


def test_every_example_runs(operations, api, worker):
    bodies = [
        (method, path, operation) for method, path, operation in operations if "requestBody" in operation
    ]
    job_id = None
    for method, path, operation in bodies:
        [(media_type, media)] = operation["requestBody"]["content"].items()
        for example in media["examples"].values():
            status = int(min(operation["responses"]))
            body = example["value"]
            if media_type != "application/json":
                api.call("POST", path, status=status, content=body)
                continue
            topology_id = next((each["id"] for each in api.read("/v1/topologies")["items"]), None)
            if "topology_id" in body:
                body = body | {"topology_id": topology_id}
            if "selection_id" in body:
                body = {"selection_id": choose(api, on_stored(api, samples.PROBLEM))["id"]}
            if "job_ids" in body:
                body = {"job_ids": [solved(api, samples.PROBLEM, seed=seed) for seed in (1, 2)]}
            answer = api.call(method, path.format(job_id=job_id, topology_id=topology_id), body, status)
            if path.endswith("jobs"):
                job_id = job_id or answer["id"]
                worker.run()
    assert job_id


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
    comparison = call("analysis.compare_jobs", body=models.ComparisonRequest(job_ids))
    assert [contender.job_ids for contender in comparison.contenders] == [job_ids]
