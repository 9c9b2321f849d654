import json

import pytest

from benchmarks import replanning


def test_a_failure_moves_only_the_lost_steps_and_a_new_request_none(tmp_path, capsys):
    request = {"source": "a", "target": "a", "bandwidth_mbps": 1, "chain": ["fw"]}
    problem = {
        "topology": {
            "nodes": [{"id": "a"}, {"id": "b"}],
            "servers": [{"id": node, "node": node, "resources": {"cpu": 1}} for node in "ab"],
            "links": [{"id": "ab", "source": "a", "target": "b", "delay_ms": 1}],
        },
        "vnfs": [{"id": "fw", "resources": {"cpu": 1}}],
        "requests": [request | {"id": name} for name in "xyz"],
    }
    (tmp_path / "pair.json").write_text(json.dumps(problem))
    replanning.main(["--problem", str(tmp_path / "pair.json"), "--seconds", "0.02", "--seeds", "1"])
    output = capsys.readouterr().out
    assert "with 3 steps" in output
    rows = [line.strip("| ").split(" | ") for line in output.splitlines() if "`" in line]
    assert [row[-2:] for row in rows] == [["3", "0"]] * 6 + [["0", "0"]] * 6


def test_a_missing_file_is_named(tmp_path, capsys):
    with pytest.raises(SystemExit):
        replanning.main(["--problem", str(tmp_path / "absent.json")])
    assert str(tmp_path) in capsys.readouterr().err
