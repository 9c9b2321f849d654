"""The README's commands, run as they are written."""

import json
import re

import pytest

from tests.support.servers import find_binary


@pytest.fixture
def readme(pytestconfig):
    return (pytestconfig.rootpath / "README.md").read_text()


def test_the_curl_walk(run, readme, service_url):
    [walk] = re.findall(r"```bash\n(.*?)```", readme, re.DOTALL)
    for tool in ("curl", "jq"):
        find_binary(tool)
    script = walk.replace("http://127.0.0.1:8000", service_url)
    assert script != walk
    output = run(find_binary("bash"), "-euo", "pipefail", "-c", script, no_proxy="127.0.0.1")
    job, front, selection, deployment = map(
        json.loads, re.findall(r"^\{.*?^\}", output, re.DOTALL | re.MULTILINE)
    )
    assert job["status"] == "succeeded"
    assert front["solutions"] > 1
    assert 0 < selection["score"] <= 1
    assert selection["first_route"]["nodes"]
    assert (deployment["status"], bool(deployment["first_to_start"])) == ("active", True)


def test_make_demo_shows_a_choice_and_how_to_go_on(run):
    output = run(find_binary("make"), "--assume-old=install", "demo")
    assert "TOPSIS chose solution" in output
    assert "chainplace serve" in output
