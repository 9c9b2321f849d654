import json

import networkx as nx
import pytest

from benchmarks import fronts, link_bound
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


def test_the_large_problem_is_seeded_and_connected():
    problem = large_problem(60, 50)
    assert problem == large_problem(60, 50) != large_problem(60, 50, seed=1)
    graph = nx.Graph((link.source, link.target) for link in problem.topology.links)
    assert nx.is_connected(graph)
    assert (len(graph), len(problem.topology.servers), len(problem.requests)) == (60, 60, 50)
