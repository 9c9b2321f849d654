"""Data-centre and schedule jobs on the command line."""

import json

from tests.cli.test_solve import rows


def test_a_data_centre(solve):
    flags = ("fat-tree", "--max-evaluations", 100, "--seed", 1, "--model", "unbounded", "--weight", "power=1")
    answer = json.loads(solve(*flags, "--json").stdout)
    assert (answer["job"]["kind"], answer["job"]["solver"]["model"]) == ("datacenter", "unbounded")
    placement = answer["selection"]["solution"]["placement"]
    first = placement["replicas"][0]
    used = {name for each in placement["replicas"] for name in each["servers"]}
    shown = rows(solve(*flags).stdout)
    assert f"It runs {len(placement['replicas']):,} replicas on {len(used):,} of 1,024 servers." in shown
    assert f"{first['service']} {' > '.join(first['servers'])}" in shown


def test_a_schedule_example(chainplace, solve):
    example = json.loads(chainplace("examples", "schedule-small").stdout)
    result = solve("schedule-small", "--max-evaluations", 100, "--method", "weighted_sum")
    assert (result.exit_code, result.stderr) == (0, "")
    assert "The weighted sum chose solution" in result.stdout
    assert f"It runs {sum(len(request['chain']) for request in example['requests'])} steps" in result.stdout


def test_a_schedule_from_a_file(solve, saved):
    chain = [{"durations_ms": {"a": 3}}, {"durations_ms": {"a": 9, "b": 2}}]
    path = saved({"vms": [{"id": "a"}, {"id": "b"}], "requests": [{"id": "r", "chain": chain}]})
    shown = rows(solve(path, "--objectives", "makespan", "--max-evaluations", 50).stdout)
    assert {"r 0 a 0 3", "r 1 b 3 5"} <= set(shown)


def test_flags_for_chains_are_refused_by_name(solve):
    for flag, value in [("--admission", "trade_off"), ("--traffic", 5), ("--vnfs", "vnfs.yaml")]:
        result = solve("schedule-small", flag, value)
        assert result.exit_code == 2
        assert flag in result.stderr
