"""One registration, in site/sitecustomize.py, gives a kind its routes, limits, worker and command line."""

import json
import subprocess
from pathlib import Path

import httpx
import pytest

from tests.support.processes import Processes, environment, script

WITH_THE_KIND = {"PYTHONPATH": str(Path(__file__).with_name("site"))}


@pytest.fixture(scope="module")
def api(tmp_path_factory, kernels):
    with Processes(tmp_path_factory.mktemp("service"), **WITH_THE_KIND) as processes:
        url = processes.serve().url
        with httpx.Client(base_url=url, trust_env=False, timeout=60) as client:
            yield client


def test_from_its_example_to_a_choice(api):
    (example,) = api.get("/v1/examples?kind=pile").json()["items"]
    submitted = api.post(example["path"], json=api.get(f"/v1/examples/{example['name']}").json())
    path = submitted.headers["location"]
    job = api.get(f"{path}?wait=50").json()
    assert (job["kind"], job["status"], job["solver"]["algorithm"]) == ("pile", "succeeded", "exhaustive")
    assert api.get(f"{path}/problem").json() == {"weights": [1, 2, 4]}
    assert api.post(f"{path}/selections").json()["solution"] == {
        "id": "sol_0",
        "objectives": {"imbalance": 1},
        "halves": {"left": [1, 2], "right": [4]},
    }


def test_the_spec_describes_it(api):
    spec = api.get("/openapi.json").json()
    assert spec["paths"]["/v1/pile-jobs"]["post"]["operationId"] == "submit_pile_job"
    assert "Halves" in json.dumps(spec["components"]["schemas"]["Solution"])
    assert "PileOptions" in json.dumps(spec["components"]["schemas"]["Job"])


@pytest.mark.parametrize(("weights", "setting"), [(101, "MAX_CHAIN_LENGTH"), (31, "MAX_TABLE_MB")])
def test_it_is_held_to_the_limits(api, weights, setting):
    refusal = api.post("/v1/pile-jobs", json={"weights": [1] * weights}).json()
    assert refusal["code"] == "limit_exceeded"
    assert setting in refusal["detail"]


def test_the_command_line_takes_its_file_and_prints_its_plan(api, tmp_path):
    file = tmp_path / "pile.json"
    file.write_text(json.dumps({"weights": [3, 5, 8]}))
    command = [script("chainplace"), "solve", file, "--url", str(api.base_url)]
    done = subprocess.run(command, env=environment() | WITH_THE_KIND, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "It puts 8 kg on the left." in done.stdout
