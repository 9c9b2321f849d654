"""Schemathesis, seeded, over every operation that the running service's spec has."""

import subprocess

import httpx
import pytest

from app import samples
from tests.support.processes import environment, script

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)


def real_ids(url):
    """So that the calls on a job or a deployment get past their 404."""
    with httpx.Client(base_url=url, trust_env=False, timeout=60) as client:
        topology_id = client.post("/v1/topologies", json=samples.TOPOLOGY).json()["id"]
        problem = samples.PROBLEM | {"topology": None, "topology_id": topology_id}
        job = client.post("/v1/jobs", json=problem | {"solver": {"max_evaluations": 50, "seed": 1}})
        path = job.headers["location"]
        assert client.get(path, params={"wait": 60}).json()["status"] == "succeeded"
        selection = client.post(f"{path}/selections").json()
        deployment = client.post("/v1/deployments", json={"selection_id": selection["id"]}).json()
    return {
        "deployment_id": deployment["id"],
        "job_id": selection["job_id"],
        "solution_id": selection["solution_id"],
        "selection_id": selection["id"],
    }


@pytest.mark.outside
def test_no_call_is_a_500_or_off_the_schema(processes, new_postgres, tmp_path):
    url = processes.serve(database_url=new_postgres(), threads=1).url
    ids = ", ".join(f'{name} = "{value}"' for name, value in real_ids(url).items())
    (tmp_path / "schemathesis.toml").write_text(
        f'[[operations]]\ninclude-path-regex = "job_id|selection_id|deployment_id"\nexclude-method = "DELETE"\n'
        f"parameters = {{ {ids} }}\n"
    )
    command = [script("schemathesis"), "run", f"{url}/openapi.json", "--checks", CHECKS, "--seed", "1"]
    command += [
        "--phases",
        "examples,coverage,fuzzing",
        "--max-examples",
        "10",
        "--generation-database",
        "none",
    ]
    command += ["--suppress-health-check", "all", "--no-shrink", "--no-color"]
    run = subprocess.run(
        command,
        cwd=tmp_path,
        env=environment() | {"NO_PROXY": "*"},
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert run.returncode == 0, run.stdout + run.stderr
