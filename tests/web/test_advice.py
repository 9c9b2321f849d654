"""What the page advises is true, and its controls mean what they show."""

import re

from playwright.sync_api import expect

from tests.api.deploying import request, two_sites
from tests.chains.explanations.test_shopping_list import row_of_servers

GREEDY = {"solver": {"algorithm": "greedy"}}
TWO_GOALS = {"objectives": ["latency", "instances"], "max_evaluations": 200}
DIAMETERS = """view => {
    const data = view.chart.getModel().getSeriesByIndex(0).getData();
    return [0, 1].map(at => {
        const symbol = data.getItemGraphicEl(at).childAt(0);
        const box = symbol.getBoundingRect().clone();
        box.applyTransform(symbol.getComputedTransform());
        return [box.x + box.width / 2, box.y + box.height / 2, box.width];
    });
}"""


def values_of(visitor, name):
    solutions = visitor.api.get(f"{visitor.job}/front").json()["solutions"]
    return {each["id"]: each["objectives"][name] for each in solutions}


def test_buying_what_the_page_says_lets_the_request_in(visitor):
    body = row_of_servers((4, 4, 4), 4).model_dump(exclude_defaults=True) | {
        "solver": {"max_evaluations": 20}
    }
    body["requests"].append(request("hopeless", target="c", max_delay_ms=1))
    visitor.solve(body)
    visitor.tab("What to buy")
    [(what, unit, present, more, admitted)] = visitor.rows()
    name, site = re.fullmatch(r"server (\w+) at (\w+)", what).groups()
    expect(visitor.detail).to_contain_text("Buying 1 item lets in 1 request")
    expect(visitor.detail).to_contain_text("No purchase was found that lets these inhopeless")
    assert visitor.marked_in("bad") == ({site}, set())
    visitor.assert_accessible()
    visitor.tab("Bottlenecks")
    assert [row[-1] for row in visitor.rows()] == [admitted] * 3
    expect(visitor.plan).to_contain_text("one may be enough to enlarge")

    larger = {"id": name, "node": site, "resources": {unit: float(present) + float(more)}}
    visitor.api.patch(
        f"/topologies/{visitor.api.get(visitor.job).json()['topology_id']}", json={"servers": [larger]}
    )
    visitor.button("Search here").click()
    expect(visitor.fact("Requests served")).to_have_text("4 of 5", timeout=visitor.patience_ms)


def test_a_drag_to_the_end_and_the_best_value_as_shown_keep_the_best_plan(visitor):
    page = visitor.page
    visitor.solve(visitor.example("nsf", **TWO_GOALS))
    latencies = values_of(visitor, "latency")
    fastest = min(latencies, key=latencies.get)
    for end, shown in ("most", latencies[fastest]), ("least", max(latencies.values())):
        limit = page.get_by_label(f"latency at {end}")
        limit.fill(f"{shown:.4g}" if shown < 1000 else f"{shown:.0f}")
        visitor.expect_shown(next(name for name, value in latencies.items() if value == shown))
        expect(page.get_by_text(f"{len(latencies) - 1} outside the limits")).to_be_visible()
        visitor.button("Reset").click()
        expect(page.get_by_text("outside the limits")).to_be_hidden()

    page.locator(".parallel").scroll_into_view_if_needed()
    box = page.locator(".parallel").bounding_box()
    page.mouse.move(box["x"] + 46, box["y"] + 150)
    page.mouse.down()
    page.mouse.move(box["x"] + 46, box["y"] + 40, steps=3)
    page.mouse.up()
    expect(page.get_by_text("outside the limits")).to_be_visible()
    expect(page.get_by_label("latency at least")).to_have_value("")
    assert fastest not in visitor.marked("parallel", "outside")


def test_a_click_on_the_map_returns_to_the_comparison_that_is_chosen(visitor):
    page = visitor.page
    visitor.solve(visitor.example("nsf", **TWO_GOALS))
    visitor.tab("Compare")
    expect(visitor.detail).to_contain_text("Routed another way")
    first = visitor.detail.text_content()
    page.get_by_label("and its solution").select_option(visitor.ranking()[-1])
    expect(visitor.detail).not_to_have_text(first)
    chosen = visitor.detail.text_content()
    page.locator(".network").click(position={"x": 3, "y": 3})
    assert visitor.detail.text_content() == chosen


def test_a_search_reads_all_the_names_of_a_cell(visitor):
    visitor.solve(two_sites() | {"requests": [request(f"r{number}") for number in range(9)]} | GREEDY)
    visitor.tab("Failures")
    rows = visitor.rows()
    assert "r8" not in str(rows)
    visitor.page.get_by_label("Find failures").fill("r8")
    assert visitor.rows() == rows


def test_a_floor_is_said_to_be_no_goal_and_still_filters_the_new_front(visitor):
    page = visitor.page
    visitor.solve(visitor.example("nsf", **TWO_GOALS), "floor")
    page.get_by_label("instances at least").fill("2")
    expect(page.get_by_text("A search can't keep to “instances at least”")).to_be_visible()
    visitor.button("Search here").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("floor, aimed")
    expect(page.get_by_label("instances at least")).to_have_value("2", timeout=visitor.patience_ms)


def test_a_share_is_shown_and_limited_in_percent(visitor):
    solver = {"objectives": ["max_link_utilization", "license_cost"], "max_evaluations": 20}
    visitor.solve(two_sites(capacity_mbps=40) | {"solver": solver})
    expect(visitor.page.locator(".preferences")).to_contain_text("25 %")
    visitor.page.get_by_label("max link utilization at most").fill("70")
    visitor.button("Search here").click()
    expect(visitor.page.get_by_role("group", name="Settings")).to_contain_text("max link utilization 70%")
    assert visitor.problem()["limits"] == {"max_link_utilization": {"max": 0.7}}


def test_a_reload_keeps_the_weights_the_limits_and_the_pick(visitor):
    page = visitor.page
    visitor.solve(visitor.example("nsf", **TWO_GOALS))
    expect(page.get_by_role("note")).to_have_count(0)  # the example shows no warning
    page.get_by_label("Method").select_option("vikor")
    page.get_by_label("instances at most").fill("999")
    page.get_by_label("Weight of instances").fill("0")
    first, second, *_ = visitor.ranking(weights={"latency": 1}, method="vikor")
    visitor.expect_shown(first)
    page.locator(f".ranking [value={second}]").click()
    page.wait_for_url(f"**solution={second}")
    page.reload()
    visitor.expect_shown(second)
    expect(visitor.plan).to_contain_text("ranked 2 of")
    labels = "Method", "instances at most", "Weight of instances"
    assert [page.get_by_label(label).input_value() for label in labels] == ["vikor", "999", "0"]


def test_zooming_parts_close_sites_without_enlarging_them(visitor):
    body = two_sites() | GREEDY
    places = {"a": (50, 8), "b": (50, 8), "c": (53, 13), "d": (48, 11)}
    body["topology"]["nodes"] = [{"id": n, "latitude": y, "longitude": x} for n, (y, x) in places.items()]
    visitor.solve(body)
    visitor.button("a").click()
    chart = visitor.page.locator(".network")
    (ax, ay, before), (bx, by, _) = chart.evaluate(DIAMETERS)
    assert abs(complex(ax - bx, ay - by)) < before
    for _ in range(5):
        visitor.button("Zoom in").click()
    (ax, ay, after), (bx, by, _) = chart.evaluate(DIAMETERS)
    assert round(after) == round(before) < abs(complex(ax - bx, ay - by))
    assert 0 < ax < chart.bounding_box()["width"]


def test_every_tab_calls_a_site_by_its_name(visitor):
    body = two_sites(capacity_mbps=15) | {"requests": [request("r"), request("late")]} | GREEDY
    body["topology"]["nodes"] = [{"id": "a", "name": "Aachen"}, {"id": "b", "name": "Bonn"}]
    visitor.solve(body)
    for name in "Sites", "Instances", "Links", "Requests", "What to buy", "Bottlenecks", "Failures":
        visitor.tab(name)
        assert re.search("Aachen|Bonn", str(visitor.rows())), name
    visitor.tab("Requests")
    visitor.button(visitor.shown()["placement"]["routes"][0]["request"]).click()
    expect(visitor.detail).to_contain_text("Route: Aachen → Bonn")


def test_cells_taints_groups_and_priorities_appear_where_they_are_used(visitor):
    body = two_sites(cpu=8) | GREEDY
    body["topology"]["servers"][0] |= {
        "numa": [{"cpu": 2}, {"cpu": 6}],
        "taints": ["edge"],
        "capacity_mbps": 50,
    }
    body["vnfs"][0]["single_numa"] = True
    body["placement_groups"] = [{"id": "pair", "policy": "apart", "by": "server"}]
    step = {"vnf": "fw", "groups": ["pair"]}
    body["requests"] = [request("voice", [step], priority=7, tolerations=["edge"]), request("web", [step])]
    visitor.solve(body)
    assert {row[0]: row[-1] for row in visitor.rows()} == {"a": "edge", "b": ""}
    visitor.button("a").click()
    expect(visitor.detail).to_contain_text("fw on sa, NUMA cell 1")
    expect(visitor.detail).to_contain_text(
        "tainted edge; NUMA cell 0 at 0 of 2 cpu; NUMA cell 1 at 4 of 6 cpu"
    )
    visitor.tab("Requests")
    assert [row[-3:-1] for row in visitor.rows()] == [["7", "pair"], ["0", "pair"]]
    visitor.button("voice").click()
    expect(visitor.detail).to_contain_text(
        "The group pair keeps its members apart by server. It tolerates edge."
    )
    visitor.button("Deploy").click()
    expect(visitor.plan).to_contain_text("is deployed as")
    visitor.page.get_by_role("link", name="Its network").click()
    expect(visitor.region("Deployments")).to_be_visible()
    assert visitor.rows()[0] == [
        "sa",
        "a",
        "4 of 8 cpu",
        "0 of 2 cpu | 4 of 6 cpu",
        "10 of 50",
        "edge",
        "67%",
    ]
    visitor.tab("Placement groups")
    assert visitor.rows() == [["pair", "apart by server", "sa, sb"]]
