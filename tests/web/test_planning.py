"""Reading a plan: its sites, what to buy, its failures, and other plans beside it."""

import io
import json
import re
from random import Random

import openpyxl
from playwright.sync_api import expect

from tests.api.deploying import request, two_sites

NAMES_DRAWN = """view => view.chart.getZr().storage.getDisplayList(true)
    .filter(item => item.type === 'tspan' && item.style.text.startsWith('site')).length"""
PIXEL_OF_NODE = """(view, at) => {
    const { x, y } = view.chart.getOption().series[0].data[at];
    return view.chart.convertToPixel({ seriesIndex: 0 }, [x, y]);
}"""


def grid(side=15, requests=300):
    draw = Random(1)
    names = {(x, y): f"site {x}-{y}" for x in range(side) for y in range(side)}
    pairs = [(names[x, y], names[to]) for x, y in names for to in ((x + 1, y), (x, y + 1)) if to in names]
    ends = [draw.sample(list(names.values()), 2) for _ in range(requests)]
    return {
        "topology": {
            "nodes": [{"id": name} for name in names.values()],
            "servers": [
                {"id": f"{name} rack", "node": name, "resources": {"cpu": 16}} for name in names.values()
            ],
            "links": [
                {"id": f"{a}/{b}", "source": a, "target": b, "delay_ms": 1, "capacity_mbps": 10_000}
                for a, b in pairs
            ],
        },
        "vnfs": [{"id": name, "resources": {"cpu": 4}, "capacity_mbps": 400} for name in ("fw", "nat")],
        "requests": [
            request(f"r{n}", ["fw", "nat"], source=a, target=b, max_delay_ms=40)
            for n, (a, b) in enumerate(ends)
        ],
        "solver": {
            "objectives": ["servers", "latency"],
            "weights": {"servers": 3, "latency": 1},
            "max_evaluations": 20,
            "seed": 1,
        },
    }


def test_a_large_plan_says_which_sites_to_build_with_what_and_why(visitor):
    page = visitor.page
    visitor.solve(grid())
    plan = visitor.read("plan")
    used = sorted((site for site in plan["sites"] if site["instances"]), key=lambda site: -site["instances"])
    expect(visitor.fact("Sites used")).to_have_text(f"{len(used)} of 225")
    expect(visitor.fact("Worst delay")).to_have_text(f"{plan['summary']['worst_delay_ms']:g} ms")
    expect(visitor.fact("Mean delay")).to_have_text(f"{plan['summary']['mean_delay_ms']:.4g} ms")
    assert [(row[0], int(row[2])) for row in visitor.rows()] == [
        (site["id"], site["instances"]) for site in used[:10]
    ]
    sizes = {node["lines"][0]: node["symbolSize"] for node in visitor.series("network")[0]["data"]}
    assert min(sizes.pop(site["id"]) for site in used) > 2 * max(sizes.values())

    chart = page.locator(".network")
    chart.scroll_into_view_if_needed()
    at = [node["id"] for node in grid()["topology"]["nodes"]].index(used[0]["id"])
    x, y = chart.evaluate(PIXEL_OF_NODE, at)
    chart.click(position={"x": x, "y": y})
    expect(visitor.detail).to_contain_text(f"{used[0]['id']} runs {used[0]['instances']} instance")
    visitor.detail.get_by_role("button", name="Why here").first.click()
    expect(visitor.detail.get_by_role("listitem")).to_have_count(5, timeout=visitor.patience_ms)
    visitor.assert_accessible()

    visitor.tab("Links")
    named = chart.evaluate(NAMES_DRAWN)
    visitor.button("Zoom in").click()
    assert 0 < named <= len(used) < chart.evaluate(NAMES_DRAWN)
    visitor.tab("Requests")
    visitor.button("Delay, ms").click()
    assert visitor.rows()[0][2:6] == ["fw → nat", "10", f"{plan['summary']['worst_delay_ms']:g}", "40"]
    visitor.button("Delay, ms").click()
    assert float(visitor.rows()[0][4]) == min(each["route"]["delay_ms"] for each in plan["requests"])

    assert json.loads(visitor.download("Plan as JSON")) == plan
    assert openpyxl.load_workbook(io.BytesIO(visitor.download("Plan as workbook")))["Requests"].max_row == 301


def test_a_failure_is_tried_and_backups_are_drawn(visitor):
    visitor.solve(visitor.example("protected", max_evaluations=5))
    routes = {each["id"]: each for each in visitor.read("plan")["requests"]}
    worst = visitor.read("failures")["items"][:10]
    visitor.tab("Failures")
    assert [(row[0], int(row[3]), int(row[4])) for row in visitor.rows()] == [
        (item["id"], len(item["lost"]), len(item["switched"])) for item in worst
    ]
    at, item = next((at, item) for at, item in enumerate(worst) if item["switched"] and item["lost"])
    visitor.page.get_by_role("tabpanel").locator("tbody tr").nth(at).click()
    expect(visitor.detail.get_by_role("button", name=item["lost"][0], exact=True)).to_be_visible()
    assert visitor.marked_in("good")[1] == {
        link for name in item["switched"] for link in routes[name]["backup"]["links"]
    }
    visitor.detail.get_by_role("button", name=item["switched"][0], exact=True).click()
    switched = routes[item["switched"][0]]
    expect(visitor.detail).to_contain_text(f"Backup: {' → '.join(switched['backup']['nodes'])}")
    assert [visitor.marked_in(colour)[1] for colour in ("chosen", "good")] == [
        set(switched[way]["links"]) for way in ("route", "backup")
    ]


def test_the_best_few_differ_two_plans_compare_and_the_search_is_aimed(visitor):
    page = visitor.page
    shown = visitor.solve(
        visitor.example("nsf", objectives=["latency", "instances"], max_evaluations=300), "nsf"
    )
    second = visitor.api.get(f"{visitor.job}/solutions/{visitor.ranking()[1]}").json()
    more = second["objectives"]["instances"] - shown["objectives"]["instances"]
    difference = f"{more:+g}".replace("-", "\u2212")
    expect(page.get_by_role("button", name="#2")).to_contain_text(f"instances {difference}")
    visitor.tab("Compare")
    assert [
        "instances",
        *(f"{each['objectives']['instances']:g}" for each in (shown, second)),
        difference,
    ] in visitor.rows()
    expect(visitor.detail).to_contain_text("Routed another way")

    first_job = visitor.job
    most = shown["objectives"]["instances"]
    page.get_by_label("Weight of latency").fill("9")
    page.get_by_label("instances at most").fill(f"{most:g}")
    visitor.button("Search here").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("nsf, aimed")
    assert visitor.shown()["objectives"]["instances"] <= most
    assert visitor.api.get(visitor.job).json()["solver"]["weights"] == {"latency": 9, "instances": 5}
    assert visitor.api.get(f"{visitor.job}/problem").json()["limits"] == {"instances": {"max": most}}
    gap = visitor.api.post(f"{visitor.job}/rankings").json()["gap"]
    assert float(re.search(r"within ([\d.]+)%", page.locator(".gap").inner_text())[1]) == float(
        f"{gap * 100:.2g}"
    )
    visitor.tab("Compare")
    with page.expect_response(f"**{first_job}/solutions/*/plan"):
        page.get_by_label("With the job").select_option(first_job.rpartition("/")[2])


def test_every_view_fits_a_phone_and_is_accessible(visitor):
    visitor.page.set_viewport_size({"width": 390, "height": 800})
    expect(visitor.button("Start")).to_be_visible()
    visitor.assert_accessible()
    visitor.solve(visitor.example("protected", max_evaluations=30, objectives=["latency", "instances"]))
    for name in ("Requests", "Bottlenecks", "Failures", "Compare"):
        visitor.tab(name)
        visitor.rows()
        visitor.page.get_by_role("tabpanel").locator("tbody tr").first.click()
        visitor.assert_accessible()
    visitor.page.get_by_role("link", name="Its network").click()
    expect(visitor.page.get_by_text("Nothing is deployed here.")).to_be_visible()
    visitor.assert_accessible()


def test_the_parts_of_a_request_are_one_row_and_one_story(visitor):
    body = two_sites(cpu=8)
    body["vnfs"][0]["capacity_mbps"] = 100
    fields = {"target": None, "targets": ["a", "b"], "return_mbps": 490, "max_part_mbps": 100, "priority": 2}
    visitor.solve(body | {"requests": [request("region", **fields)], "solver": {"algorithm": "greedy"}})
    expect(visitor.fact("Requests served")).to_have_text("0 of 1")
    visitor.tab("Requests")
    (row,) = visitor.rows()
    assert (row[0], row[3], row[-1]) == ("region", "500", "no server capacity, 4 of 5 parts served")
    visitor.button("region").click()
    for sentence in ("490 Mbps come back", "Its priority is 2", "2 \u00d7 fw on sa", "100 Mbps are rejected"):
        expect(visitor.detail).to_contain_text(sentence)
