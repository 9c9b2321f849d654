import json
from pathlib import Path

import networkx as nx
import pytest

from benchmarks import (
    classics,
    edge_fronts,
    fronts,
    link_bound,
    network_services,
    resilience,
    shopping_list,
    sites,
    tight_networks,
    traffic,
)
from benchmarks.scale import large_problem
from tests.chains.small_problem import small_problem

PEERS = {"objectives": ["latency", "hops"], "peer": [[20, 2]], "best_known": [[10, 2]]}


def table(text):
    rows = [line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith("|")]
    return {row[0]: dict(zip(rows[0], row, strict=True)) for row in rows[2:]}


def folders(root, peers):
    for name, document in (("problems", small_problem()), ("fronts", peers)):
        (root / name).mkdir()
        (root / name / "line.json").write_text(json.dumps(document))
        yield from (f"--{name}", str(root / name))


def test_every_algorithm_is_compared_with_the_peer(tmp_path, capsys):
    plot = tmp_path / "fronts.svg"
    fronts.main([*folders(tmp_path, PEERS), "--seconds", "0.02", "--seeds", "1", "--plot", str(plot)])
    rows = table(capsys.readouterr().out)
    assert list(rows) == [*fronts.contenders(), "peer"]
    assert (rows["greedy"]["Peer covered"], rows["greedy"]["Gap to best known"]) == ("100.0%", "0.00%")
    assert (rows["peer"]["Hypervolume"], rows["peer"]["Gap to best known"]) == ("0.091", "100.00%")
    assert "<svg" in plot.read_text()


@pytest.mark.parametrize("fault", [{"peer": [[1]]}, {"objectives": ["latency", "hopz"]}, {"peer": []}])
def test_a_bad_peer_front_is_refused_by_its_file(tmp_path, capsys, fault):
    with pytest.raises(SystemExit):
        fronts.main([*folders(tmp_path, PEERS | fault)])
    assert "line.json" in capsys.readouterr().err


def test_no_contender_beats_the_flow_bound(capsys):
    link_bound.main(["--networks", "nobel-us", "--loads", "high", "--seconds", "0.05"])
    row = table(capsys.readouterr().out)["nobel-us, high"]
    assert all(0 < float(row[name].split()[0]) <= float(row["LP bound"]) for name in link_bound.CONTENDERS)
    assert float(row["Default"].split()[0]) <= float(row["Its own bound"].split()[0])


def test_no_bound_on_sites_passes_a_rivals_value(capsys):
    sites.main(["--scale", "0.05", "--seconds", "1"])
    rows = table(capsys.readouterr().out)
    assert len(rows) == len(sites.MEDIANS) + len(sites.CAPACITATED)
    solved = [row for row in rows.values() if row["HiGHS"] != "nothing"]
    assert solved
    assert all(float(row["Our bound"]) <= min(1, float(row["HiGHS"])) for row in solved)


@pytest.mark.outside
def test_edge_fronts_are_measured_on_one_yardstick(monkeypatch, capsys):
    monkeypatch.setattr(edge_fronts, "OBJECTIVES", edge_fronts.OBJECTIVES[:1])
    edge_fronts.main([str(Path(__file__).parents[2]), "--sites", "60", "--seconds", "1"])
    row = table(capsys.readouterr().out)["60"]
    assert 0 < max(float(row["Baseline"]), float(row["This checkout"])) <= 1
    assert float(row["Least latency, ratio"]) > 0


def test_no_bound_on_a_classic_problem_passes_its_peers_value(monkeypatch, capsys):
    monkeypatch.setattr(classics, "afresh", lambda function, *arguments: function(*arguments))
    classics.main(["--scales", "0.2", "--seconds", "0.2"])
    rows = table(capsys.readouterr().out)
    assert len(rows) == len(classics.PROBLEMS)
    assert all(float(row["Our bound"]) <= min(1, float(row["Its value"])) for row in rows.values())


@pytest.mark.outside
def test_tight_networks_are_solved_in_both_checkouts(capsys):
    here = str(Path(__file__).parents[2])
    tight_networks.main([here, "--seconds", "0.3", "--seeds", "1", "--cases", "overload"])
    row = table(capsys.readouterr().out)["overload"]
    assert all(0 < float(row[side]) < 1 for side in ("Baseline", "This checkout"))


def test_parts_and_whole_requests_of_the_same_traffic_are_served_alike(monkeypatch, capsys):
    monkeypatch.setattr(traffic, "afresh", lambda function, *arguments: function(*arguments))
    traffic.main(["--sites", "30", "--parts", "200"])
    rows = table(capsys.readouterr().out)
    assert [row["Served"] for row in rows.values()] == ["1.000"] * 3


def test_the_large_problem_is_seeded_and_connected():
    problem = large_problem(60, 50)
    assert problem == large_problem(60, 50) != large_problem(60, 50, seed=1)
    graph = nx.Graph((link.source, link.target) for link in problem.topology.links)
    assert nx.is_connected(graph)
    assert (len(graph), len(problem.topology.servers), len(problem.requests)) == (60, 60, 50)


def test_node_ranking_gives_a_valid_placement_that_is_under_the_bound(capsys, monkeypatch):
    monkeypatch.setattr(network_services, "SIZES", network_services.SIZES[:1])
    monkeypatch.setattr(network_services, "OVERLOADS", [(80, 80)])
    network_services.main(["--scale", "0.1", "--seconds", "0.3"])
    sizes, overloads = map(table, capsys.readouterr().out.split("### ")[1:])
    assert sizes["20"]["Served"] == "1.000"
    assert 0 < float(overloads["8"]["Node ranking"]) <= float(overloads["8"]["Best bound"])


@pytest.mark.outside
def test_the_protected_edge_network_is_served_and_reported(capsys, monkeypatch, pytestconfig):
    monkeypatch.setattr(resilience, "SIZES", [(20, 40)])
    monkeypatch.setattr(resilience, "_BURSTS_BY_REQUESTS", 0)
    resilience.main(["--seconds", "0.3", "--baseline", str(pytestconfig.rootpath)])
    search, report, unprotected = (table(each)["20"] for each in capsys.readouterr().out.split("### ")[1:])
    assert (float(search["Served"]) > 0.9, int(report["Failures"]) > 20, unprotected["Same front"]) == (
        True,
        True,
        "yes",
    )


def test_the_shopping_list_admits_what_a_small_network_rejects(capsys):
    shopping_list.main(["--servers", "10", "--seconds", "0.1"])
    row = table(capsys.readouterr().out)["10"]
    assert row["Admitted"] == row["Rejected"] != "0"
