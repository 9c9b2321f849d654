"""Objectives, algorithms, examples, and scoring one's own placement."""

from app import samples


def test_every_example_is_accepted_as_a_job(shared_api):
    examples = shared_api.read("/v1/examples")["items"]
    assert {"worked-example", "nsf"} <= {example["name"] for example in examples}
    for example in examples:
        shared_api.call("POST", "/v1/jobs", shared_api.read(f"/v1/examples/{example['name']}"), 202)


def test_every_listed_algorithm_and_objective_can_be_asked_for(shared_api, problem):
    objectives = [objective["name"] for objective in shared_api.read("/v1/objectives")["items"]]
    objectives = [
        name for name in objectives if name not in ("migrations", "reassignments")
    ]  # only for re-plans
    assert len(objectives) == 22
    for algorithm in shared_api.read("/v1/algorithms")["items"]:
        asked = objectives[:3] if algorithm["name"] == "ilp" else objectives
        path = shared_api.submit(problem, algorithm=algorithm["name"], objectives=asked)
        solver = shared_api.read(path)["solver"]
        assert solver["objectives"] == asked
        assert shared_api.read(shared_api.submit(problem, **solver))["solver"] == solver


def test_a_placement_is_scored_and_its_violations_are_named(shared_api, problem):
    body = problem | {"placement": samples.PLACEMENT}
    verdict = shared_api.call("POST", "/v1/evaluations", body)
    assert verdict["valid"]
    assert [verdict["objectives"][name] for name in ("latency", "license_cost", "hops")] == [7, 10, 2]

    body["requests"][0]["max_delay_ms"] = 6.5
    verdict = shared_api.call("POST", "/v1/evaluations", body)
    assert not verdict["valid"]
    assert [violation["pointer"] for violation in verdict["violations"]] == ["/routes/0"]

    assert list(shared_api.faults("/v1/evaluations", problem | {"placement": {"route": []}})) == [
        "/placement/route"
    ]
