"""The form, its errors, and a service in trouble."""

from pathlib import Path

from playwright.sync_api import expect

from tests.api.deploying import request, two_sites
from tests.formats.files import workbook
from tests.web.visitor import file

DESCRIPTORS = Path(__file__).parents[1] / "formats/descriptors/samples/sol006.yaml"
LINKS = "from,to\nBerlin,Hamburg\nHamburg,Berlin Ost\nBerlin Ost,Berlin\n"


def test_a_topohub_name_with_goals_and_assumed_capacities(visitor):
    page = visitor.page
    expect(page.get_by_label("Server cores")).to_have_attribute("placeholder", "64")
    page.get_by_label("Chain profile").select_option("vieira")
    expect(page.get_by_text("Video, web, voice")).to_be_visible()
    page.get_by_label("Objective to add").select_option("power")
    visitor.button("Add").click()
    goals = {
        "Weight of latency": "3",
        "Ceiling of instances": "30",
        "Weight of power": "",
        "Price of power": "0.11",
    }
    asked = {
        "topohub name": "sndlib/polska",
        "Or generate": "5",
        "Server cores": "32",
        "Link headroom": "25",
        "Job name": "Poland",
    }
    visitor.start(**goals, **asked)
    made = visitor.problem()
    assert (made["limits"], made["custom_objectives"]) == (
        {"instances": {"max": 30}},
        {"price": {"power": 0.11}},
    )
    assert (made["rules"], made["topology"]["servers"][0]["resources"]["cpu"]) == (
        {"max_link_utilization": 0.75},
        32,
    )
    job = visitor.api.get(visitor.job).json()
    assert (job["name"], job["solver"]["weights"]) == ("Poland", {"latency": 3, "instances": 1, "price": 1})
    page.reload()
    expect(page.get_by_role("navigation").get_by_role("link").first).to_contain_text(
        "Poland12 nodes, 5 requests"
    )


def test_a_workbook_brings_its_requests_and_descriptors_their_services(visitor):
    book = workbook(
        Links=[["from", "to"], ["Köln", "Bonn"]], Demands=[["from", "to", "bw"], ["KÖLN", "bonn", 3]]
    )
    documents = [file(f"{n}.yaml", text) for n, text in enumerate(DESCRIPTORS.read_text().split("\n---\n"))]
    network = [file("plan.xlsx", book), file("sites.csv", "node,zone\nBonn,west")]
    visitor.start(**{"Network files": network, "Service descriptors": documents})
    made = visitor.problem()
    assert (len(documents) > 1, len(made["network_services"]), made["requests"][0]["source"]) == (
        True,
        1,
        "Köln",
    )
    assert made["topology"]["nodes"][0]["labels"] == {"zone": "west"}


def test_the_sample_works_and_errors_are_grouped_in_the_users_terms(visitor):
    visitor.expected_refusals = {422}
    visitor.start()
    expect(visitor.alert).to_have_text("Choose a network file, or give a topohub name.")
    rows = "from,to,bw,chain\n" + "Berlin,Hamburg,1,fw>ids>nat>dpi\n" * 300
    catalog = file("cat.json", [{"id": "fw", "resources": {"cpu": 1}}])
    visitor.start(
        **{
            "Network files": file("net.csv", LINKS),
            "Requests file": file("r.csv", rows),
            "VNF catalogue": catalog,
        },
    )
    expect(visitor.alert).to_have_text("cat.json lacks ids, nat, dpi")
    visitor.start(
        **{"Requests file": file("r.csv", rows.replace("Hamburg", "Ulm", 20).replace("Hamburg", "Kiel", 1))},
    )
    expect(visitor.alert).to_have_text(
        "r.csv: row 2, row 3, row 4, row 5, row 6 and 16 more: column 'to': unknown node 'Ulm' (likewise 'Kiel')"
    )
    visitor.submit(two_sites() | {"requests": [request(f"r{n}", bandwidth_mbps=-1) for n in range(9)]})
    expect(visitor.alert.last).to_contain_text(
        "requests 'r0', 'r1', 'r2', 'r3', 'r4' and 4 more, bandwidth mbps: must be"
    )
    assert visitor.api.post("/topologies/import", content="<a").json()["detail"].startswith("line 1: ")

    visitor.start(
        **{"Requests file": file("sample.csv", visitor.download("Sample file")), "VNF catalogue": []}
    )
    visitor.shown()
    expect(visitor.fact("Requests served")).to_have_text("2 of 2")


def test_a_failed_job_and_an_outage_are_plain(visitor):
    page = visitor.page
    body = two_sites() | {"idle_prices": {"resources": {"cpu": 1}}, "solver": {"max_evaluations": 5}}
    visitor.expected_refusals = {502}
    failed = {"status": "failed", "error": {"code": "out_of_memory", "detail": "it took more than 2 GB"}}
    visitor.solve(body)
    page.route(f"**/v1{visitor.job}", lambda route: route.fulfill(json=route.fetch().json() | failed))
    page.reload()
    expect(page.get_by_role("main")).to_contain_text(
        "The job failedit took more than 2 GBTry a smaller problem"
    )
    visitor.assert_accessible()

    page.get_by_role("link", name="New job").click()
    visitor.submit(visitor.example("nsf", time_limit_s=2))
    expect(page.get_by_role("progressbar", name="Progress").last).to_be_visible()
    page.route("**/v1/**", lambda route: route.fulfill(status=502, body="Bad gateway"))
    expect(page.locator("#outage")).to_be_visible()
    page.unroute("**/v1/**")
    assert visitor.shown()["placement"]["routes"]
    expect(page.locator("#outage")).to_be_hidden()
