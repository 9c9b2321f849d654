"""The commands of the tutorial and of the guide to services print what they show, and the tutorial's sums are right."""

import itertools
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from solvers import chains
from tests.docs.manual import blocks, read, tutorial_problem
from tests.support.processes import environment
from tests.support.servers import find_binary

PAGE = "start/tutorial.md"
END_OF_STEP = "-- end of step --"
DEFAULT_URL = "http://127.0.0.1:8000"


def steps(page):
    """Each `bash` block, and the `text` block after it if there is one."""
    for (language, commands), (next_language, shown) in itertools.pairwise([*blocks(page), ("", "")]):
        if language == "bash":
            yield commands, shown if next_language == "text" else ""


@pytest.mark.parametrize("page", [PAGE, "guides/network-services.md"])
def test_the_commands_print_what_the_page_shows(page, service_url, tmp_path):
    for tool in ("curl", "jq"):
        find_binary(tool)
    script = "".join(f"{commands}echo '{END_OF_STEP}'\n" for commands, _ in steps(page))
    assert DEFAULT_URL in script
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        [find_binary("bash"), "-euo", "pipefail", "-c", script.replace(DEFAULT_URL, service_url)],
        cwd=tmp_path,
        env=environment() | {"PATH": path, "no_proxy": "127.0.0.1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.split(f"{END_OF_STEP}\n")[:-1] == [shown for _, shown in steps(page)]


def placement_with(problem, firewall_cities):
    """Each request by way of its firewall's city. Every link has Oslo as its source."""
    link_to = {link.target: link.id for link in problem.topology.links}
    routes = [
        {
            "request": request.id,
            "instances": [city],
            "segments": [
                [] if city == request.source else [link_to[request.source], link_to[city]],
                [link_to[city]],
            ],
        }
        for request, city in zip(problem.requests, firewall_cities, strict=True)
    ]
    instances = [{"id": city, "vnf": "firewall", "server": f"{city}-1"} for city in set(firewall_cities)]
    return chains.Placement.model_validate({"instances": instances, "routes": routes, "rejected": []})


def test_the_evaluator_agrees_with_the_table_of_placements():
    problem = chains.parse_problem(tutorial_problem())
    rows = re.findall(r"^\| ([a-z]+) \| ([a-z]+) \| (\d+) \| (\d+) \|", read(PAGE), re.MULTILINE)
    assert len({row[:2] for row in rows}) == 9
    for *cities, latency, power in rows:
        evaluation = chains.evaluate(problem, placement_with(problem, cities))
        assert evaluation.valid
        assert evaluation.objectives["latency"] == int(latency)
        assert evaluation.objectives["power"] == int(power)
