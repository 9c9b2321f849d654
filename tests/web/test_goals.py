"""A job's sums, weights and warnings on the page."""

from playwright.sync_api import expect

from tests.api.deploying import request, two_sites

NAME = "<img src=x>"


def test_the_sliders_start_at_the_jobs_weights_and_warnings_show(visitor):
    """The line takes one request: the larger needs a firewall, and the other has 2% less."""
    body = two_sites(capacity_mbps=100, deploy_cost=7)
    body["requests"] = [request("large", bandwidth_mbps=100), request("small", (), bandwidth_mbps=98)]
    body["custom_objectives"] = {NAME: {"license_cost": 2}, "constructor": {"hops": 1}}
    solver = {"objectives": [NAME, "constructor", "throughput"], "weights": {NAME: 40, "throughput": 1}}
    shown = visitor.solve(body | {"solver": solver | {"max_evaluations": 200, "seed": 1}})
    page = visitor.page
    sliders = [page.get_by_label(f"Weight of {name}") for name in solver["objectives"]]
    assert [slider.input_value() for slider in sliders] == ["10", "0", "0.25"]
    assert (shown["id"], shown["objectives"][NAME]) == (visitor.ranking()[0], 0)
    notes = page.get_by_role("note")
    expect(notes).to_contain_text(["deploy_cost of links", "serves 49.49% of the traffic"])
    expect(page.get_by_role("main").locator("img")).to_have_count(0)

    sliders[0].fill("0")
    visitor.expect_shown(visitor.ranking(weights={"throughput": 1})[0])
    expect(notes).to_have_count(1)
    visitor.button("Reset").click()
    visitor.expect_shown(shown["id"])
