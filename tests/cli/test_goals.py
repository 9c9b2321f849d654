"""Sums, ceilings, headroom and weights from flags."""

import json


def test_goals_reach_the_job_and_join_those_of_the_file(solve, saved, problem):
    problem |= {"rules": {"simple_paths": True}, "limits": {"hops": {"max": 9}}}
    goals = (
        "--sum",
        "bill = hops + 1e+1*latency + cpu*.5 + hops",
        "--limit",
        "bill=65",
        "--weight",
        "bill=2",
    )
    answer = json.loads(solve(saved(problem), *goals, "--json").stdout)
    assert (answer["job"]["solver"]["weights"], answer["job"]["solver"]["objectives"]) == (
        {"bill": 2},
        ["bill"],
    )
    assert answer["selection"]["solution"]["objectives"]["bill"] == 65
    for flags, served in (
        (("--limit", "max_latency=6", "--max-server-utilization", 0.5), 1),
        (("--limit", "max_latency=5"), 0),
        (("--max-server-utilization", 0.4), 0),
    ):
        result = solve(saved(problem), *flags, "--json")
        assert json.loads(result.stdout)["selection"]["solution"]["objectives"]["throughput"] == served


def test_weights_among_the_default_objectives_keep_the_whole_front(solve, saved, problem):
    plain, weighted = (
        json.loads(solve(saved(problem), "--json", *flags).stdout)["job"]["solver"]
        for flags in ((), ("--weight", "latency=1"))
    )
    assert (weighted["objectives"], weighted["weights"]) == (plain["objectives"], {"latency": 1})


def test_names_stay_text_and_warnings_are_shown(solve, chainplace, service_url, saved, problem):
    problem["topology"]["links"][0]["deploy_cost"] = 5
    goals = ("--sum", "[/red]=latency", "--sum", "[bold]=3*hops", "--weight", "[/red]=1")
    result = solve(saved(problem), *goals)
    rows = [line.split() for line in result.stdout.splitlines()]
    assert ["[bold]", "6"] in rows
    assert ["[/red]", "ms"] in [row[:2] for row in rows]
    assert "warning: no objective or limit sees these prices" in result.stderr
    study = ("--algorithms", "greedy,first_fit", "--seeds", 1, "--correlations", 0.8, "--url", service_url)
    compared = chainplace("compare", saved(problem), *goals, *study)
    assert (compared.exit_code, compared.stderr) == (0, result.stderr)
    assert "[/red]" in compared.stdout


def test_a_filter_that_leaves_nothing_points_to_the_ceiling(solve, saved, problem):
    assert "use --limit in place of --max" in solve(saved(problem), "--max", "latency=5").stderr
    assert "--limit" not in solve(saved(problem), "--min", "latency=7").stderr


def test_other_kinds_have_no_goals(solve):
    result = solve("fat-tree", "--limit", "power=1")
    assert (result.exit_code, "--limit power: for chains only" in result.stderr) == (2, True)
