"""Commands on the files that people have."""

import json

import httpx
import openpyxl
import pytest

from app import samples
from tests.formats.files import SNDLIB_WITH_A_DEMAND, workbook

QUICK = ("--algorithm", "greedy", "--objectives", "latency", "--json")


@pytest.fixture(autouse=True)
def own_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text(samples.LINKS_CSV)
    (tmp_path / "requests.csv").write_text(samples.REQUESTS_CSV, encoding="utf-16")
    (tmp_path / "vnfs.yaml").write_text("- {id: firewall, resources: {cpu: 1}, delay_ms: 7}\n")


def printed(result):
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_import_tells_topologies_from_requests(chainplace):
    result = chainplace("import", "links.csv")
    assert [link["delay_ms"] for link in printed(result)["links"]] == [2, 4, 5]
    assert result.stderr.startswith("warning: links.csv: ")
    assert printed(chainplace("import", "requests.csv"))["requests"][0]["bandwidth_mbps"] == 100


@pytest.mark.parametrize(("flags", "latency"), [((), 5), (("--vnfs", "vnfs.yaml"), 12)])
def test_solve_takes_the_files_directly(solve, flags, latency):
    result = solve("links.csv", "--requests", "requests.csv", *flags, *QUICK)
    assert printed(result)["selection"]["solution"]["objectives"]["latency"] == latency
    assert ("no --vnfs" in result.stderr) == (not flags)


def test_one_workbook_is_a_whole_problem(solve, tmp_path):
    links = [["from", "to", "delay"], ["Köln", "Bonn", 3]]
    (tmp_path / "plan.xlsx").write_bytes(
        workbook(Links=links, Demands=[["from", "to", "bw"], ["KÖLN", "bonn", 1]])
    )
    assert printed(solve("plan.xlsx", *QUICK))["selection"]["solution"]["objectives"]["latency"] == 3


def test_a_networks_demands_are_named_and_read_only_as_requests(solve, tmp_path):
    (tmp_path / "net.txt").write_text(SNDLIB_WITH_A_DEMAND)
    hint = "the demands in net.txt are read only if you give it as --requests too"
    assert hint in solve("net.txt", *QUICK).stderr
    result = solve("net.txt", "--requests", "net.txt", *QUICK)
    assert hint not in result.stderr
    routes = printed(result)["selection"]["solution"]["placement"]["routes"]
    assert [route["request"] for route in routes] == ["own"]


def test_import_takes_more_files_and_options_for_either_kind(chainplace, tmp_path):
    (tmp_path / "net.csv").write_text("Von;Nach\nÖ;b", encoding="cp437")
    (tmp_path / "zones.csv").write_text("node,zone\nB,west")
    (tmp_path / "flows.csv").write_text("from,to,bw,chain\nö,B,1,fw", encoding="cp437")
    flags = ("--encoding", "cp437", "--columns", "source=Von,target=Nach")
    assert printed(chainplace("import", "net.csv", "--with", "zones.csv", *flags))["nodes"][0]["labels"] == {
        "zone": "west"
    }
    assert printed(chainplace("import", "flows.csv", *flags[:2]))["requests"][0]["source"] == "ö"
    matched = chainplace(
        "import", "flows.csv", "--requests-encoding", "cp437", "--topology", "net.csv", *flags
    )
    assert printed(matched)["requests"][0]["source"] == "Ö"


def test_a_rejection_names_a_resource_that_no_server_has(solve, tmp_path):
    (tmp_path / "vnfs.yaml").write_text("- {id: firewall, resources: {memory: 1}}")
    answer = printed(solve("links.csv", "--requests", "requests.csv", "--vnfs", "vnfs.yaml", *QUICK))
    [rejection] = answer["selection"]["solution"]["placement"]["rejected"]
    assert (
        rejection["detail"]
        == "No server has any 'memory', which 'firewall' needs. They have cpu, ram, storage."
    )


def test_solve_draws_the_traffic_that_generate_prints(chainplace, solve, saved):
    flags = ("sndlib/polska", "--traffic", 4, "--profile", "vieira")
    problem = saved(printed(chainplace("generate", *flags, "--seed", 3)))
    answers = solve(problem, *QUICK, "--seed", 1), solve(*flags, "--requests-seed", 3, *QUICK, "--seed", 1)
    one, other = (printed(each)["selection"]["solution"]["placement"] for each in answers)
    assert one == other
    assert len(one["routes"]) == 4


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("import links.csv --format png", "--format: "),
        ("import absent.gml", "there is no file 'absent.gml'"),
        ("generate links.csv --traffic 0", "--traffic takes"),
        ("generate links.csv --profile lang", "did you mean 'lange'"),
        ("solve nsf --format gml", "--format would have no effect"),
        ("solve links.csv --requests requests.csv --traffic 3", "not both"),
    ],
)
def test_a_mistake_is_named(chainplace, command, message):
    result = chainplace(*command.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_generate_uses_a_stored_topology(chainplace, solve, saved, service_url):
    stored = httpx.post(f"{service_url}/v1/topologies", json=samples.TOPOLOGY, trust_env=False).json()
    problem = printed(chainplace("generate", stored["id"], "--traffic", 2, "--url", service_url))
    placement = printed(solve(saved(problem), *QUICK))["selection"]["solution"]["placement"]
    assert placement["routes"]
    assert len(placement["routes"] + placement["rejected"]) == 2


def test_the_plan_is_saved_as_a_workbook_or_printed(chainplace, solve, service_url, tmp_path):
    answer = printed(
        solve("links.csv", "--requests", "requests.csv", "--save-plan", "plan.xlsx", "--name", "May", *QUICK)
    )
    assert (answer["job"]["name"], openpyxl.load_workbook(tmp_path / "plan.xlsx")["Requests"].max_row) == (
        "May",
        2,
    )
    named = ("plan", answer["job"]["id"], answer["selection"]["solution_id"], "--url", service_url)
    assert printed(chainplace(*named))["summary"]["worst_delay_ms"] == 5
    assert chainplace(*named, "-o", "plan.json").exit_code == 0
    assert json.loads((tmp_path / "plan.json").read_text()) == printed(chainplace(*named))
    assert "must end in .json or .xlsx" in chainplace(*named, "-o", "plan.txt").stderr
