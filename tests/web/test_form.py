"""The form takes what was meant, says what it assumed, and has a way on from each of its errors."""

import os

from playwright.sync_api import expect

from tests.api.deploying import two_sites
from tests.formats.files import SNDLIB_WITH_A_DEMAND
from tests.web.visitor import file

LINKS = file("links.csv", "from,to,capacity\nKöln,Bonn,100\n")
REQUESTS = file("requests.csv", "id,from,to,bandwidth,chain\nweb,Köln,Bonn,10,fw\n")
CATALOG = file("types.json", [{"id": "fw", "resources": {"cpu": 3}}])
SNDLIB = file("net.txt", SNDLIB_WITH_A_DEMAND)


def add_objective(visitor, name):
    visitor.page.get_by_label("Objective to add").select_option(name)
    visitor.button("Add").click()


def test_a_ceiling_in_percent_and_a_cost_without_prices_and_the_job_opened_again(visitor):
    page = visitor.page
    for name in "max_link_utilization", "total_cost":
        add_objective(visitor, name)
    files = {"Network files": LINKS, "Requests file": REQUESTS}
    visitor.start(**files, **{"Ceiling of max link utilization": "0.7", "Link headroom": "10"})
    expect(visitor.alert).to_contain_text("is in percent. For 70%, type 70. If you do mean 0.7%")
    visitor.start(**{"Ceiling of max link utilization": "70"})
    first, first_job = visitor.problem(), visitor.api.get(visitor.job).json()
    assert first["limits"] == {"max_link_utilization": {"max": 0.7}}
    expect(page.get_by_role("group", name="Settings")).to_have_text(
        "Ceilings: max link utilization 70%Headroom: 10% of links"
    )
    expect(page.get_by_role("note")).to_contain_text("'total_cost' is 0 for every placement")

    page.get_by_role("link", name="Open in the form").click()
    expect(page.get_by_label("Ceiling of max link utilization")).to_have_value("70")
    expect(page.get_by_label("Link headroom")).to_have_value("10")
    visitor.assert_accessible()
    visitor.button("Remove total cost").click()
    visitor.start(**{"Ceiling of max link utilization": "60"})
    assert visitor.problem() == first | {"limits": {"max_link_utilization": {"max": 0.6}}}
    job = visitor.api.get(visitor.job).json()
    assert (job["topology_id"], set(job["notes"]), job["warnings"]) == (
        first_job["topology_id"],
        set(first_job["notes"]),
        [],
    )

    visitor.button("Deploy").click()
    expect(visitor.plan).to_contain_text("is deployed as")
    page.get_by_role("link", name="Open in the form").click()
    expect(page.get_by_text("this is a re-plan of dep_")).to_be_visible()
    visitor.start()
    assert visitor.problem()["previous"]


def test_a_files_own_demands_are_used_and_a_catalogue_is_not_ignored(visitor):
    visitor.start(**{"Network files": SNDLIB, "VNF catalogue": CATALOG})
    expect(visitor.alert).to_contain_text(
        "No type of types.json would be used, as the requests have no chains"
    )
    visitor.start(**{"Or generate": "3"})
    expect(visitor.alert).to_contain_text("No type of types.json would be used, as the requests pass through")
    visitor.option("Options for the requests", "chain").fill("fw")
    visitor.start(**{"Or generate": ""})
    made = visitor.problem()
    assert [(each["id"], each["bandwidth_mbps"], each["chain"]) for each in made["requests"]] == [
        ("own", 42, ["fw"])
    ]
    assert made["vnfs"] == [{"id": "fw", "resources": {"cpu": 3}}]


def test_a_job_opened_again_takes_a_catalogue_and_matches_other_requests_to_its_types(visitor):
    def reopen():
        visitor.shown()
        visitor.page.get_by_role("link", name="Open in the form").click()
        expect(visitor.page.get_by_text("VNF types are kept")).to_be_visible()

    visitor.start(**{"Network files": LINKS, "Requests file": REQUESTS})
    reopen()
    visitor.start(**{"VNF catalogue": file("old.json", '[{"id": "prüfer"}]'.encode("cp1252"))})
    expect(visitor.alert).to_have_text("old.json: it is not UTF-8 text; save it as UTF-8")
    visitor.start(**{"VNF catalogue": CATALOG})
    visitor.shown()
    assert "no catalogue" not in str(visitor.api.get(visitor.job).json()["notes"])
    reopen()
    visitor.start(**{"Requests file": file("more.csv", "from,to,bandwidth,chain\nKöln,Bonn,1,FW>dpi\n")})
    assert {each["id"]: each["resources"]["cpu"] for each in visitor.problem()["vnfs"]} == {"fw": 3, "dpi": 1}


def test_what_was_assumed_is_stored_with_the_job_and_the_network(visitor):
    page = visitor.page
    visitor.start(**{"Network files": SNDLIB, "Or generate": "3"})
    visitor.shown()
    job = visitor.api.get(visitor.job).json()
    warnings = visitor.api.get(f"/topologies/{job['topology_id']}").json()["warnings"]
    assert warnings
    assert job["notes"] == [
        "The traffic is generated at random: 3 requests after the profile lange.",
        "The requests that came with the network were not read.",
        *(each["detail"] for each in warnings),
    ]
    assert page.evaluate("localStorage.length") == 0
    expect(page.locator("details.note summary")).to_contain_text(job["notes"][0])
    page.get_by_role("link", name="Its network").click()
    expect(page.get_by_text(f"What its import assumed ({len(warnings)})")).to_be_visible()


def test_a_file_that_was_mended_on_disk_is_asked_for_again_and_can_be_removed(visitor, tmp_path):
    visitor.expected_refusals = {422}
    path = tmp_path / "asked.csv"
    path.write_text("from,to,bandwidth\nKöln,Bonn,much\n")
    visitor.start(**{"Network files": LINKS, "Requests file": path, "VNF catalogue": CATALOG})
    expect(visitor.alert).to_contain_text("much")
    visitor.button("Remove types.json").click()
    path.write_text("from,to,bandwidth\nKöln,Bonn,5\n")
    os.utime(path, (1, 1))
    visitor.start()
    expect(visitor.alert).to_have_text("asked.csv was changed or moved after you chose it. Choose it again.")
    expect(visitor.page.locator("#outage")).to_be_hidden()
    visitor.start(**{"Requests file": path})
    assert visitor.problem()["requests"][0]["bandwidth_mbps"] == 5


def test_the_options_that_messages_name_reach_their_own_file(visitor):
    visitor.expected_refusals = {422}
    requests = file("odd.csv", "p,q,r\nKöln,Bonn,7\n".encode("cp850"))
    visitor.start(**{"Network files": LINKS, "Requests file": requests})
    expect(visitor.alert).to_contain_text("columns")
    visitor.option("Options for the requests", "columns").fill("source=p,target=q,bandwidth=r")
    visitor.option("Options for the requests", "encoding").fill("cp850")
    visitor.option("Options for the network", "server_nodes").fill("Bonn")
    visitor.assert_accessible()
    visitor.start()
    made = visitor.problem()
    assert (made["requests"][0]["source"], [each["node"] for each in made["topology"]["servers"]]) == (
        "Köln",
        ["Bonn"],
    )


def test_a_job_on_a_stored_network_stores_no_other(visitor):
    stored = visitor.post("/topologies", two_sites()["topology"] | {"name": "backbone"})
    before = visitor.api.get("/topologies").json()
    visitor.open(f"/networks/{stored['id']}")
    visitor.page.get_by_role("link", name="Plan on it").click()
    expect(visitor.page.get_by_label("Network files")).to_be_hidden()
    visitor.start()
    expect(visitor.alert).to_contain_text("say how many requests to generate")
    visitor.page.get_by_label("Route as the IGP does").check()
    visitor.start(**{"Requests file": file("r.csv", "from,to,bandwidth\na,b,1\n")})
    assert visitor.problem()["rules"] == {"routing": "igp"}
    assert visitor.api.get(visitor.job).json()["topology_id"] == stored["id"]
    assert visitor.api.get("/topologies").json() == before
