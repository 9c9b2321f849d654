"""From a job's start to its deployment."""

import json
import re

from playwright.sync_api import expect

from tests.web.visitor import file

LINKS = "source,target,delay_ms,capacity_mbps\nBonn,Kiel,2,100\nKiel,Ulm,3,100\n"


def test_from_an_empty_service_with_a_key_to_a_deployed_placement(visit, processes):
    visitor = visit(processes.serve(api_keys="sésame").url, "sésame")
    page = visitor.page
    api = visitor.api
    visitor.expected_refusals = {401}
    page.get_by_label("API key").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_text("does not know that key")).to_be_visible()
    page.get_by_label("API key").fill("sésame")
    page.keyboard.press("Enter")
    expect(page.get_by_text("No jobs yet.")).to_be_visible()

    page.get_by_role("button", name="worked-example").click()
    solution = visitor.shown()
    assert solution["id"] == visitor.ranking()[0]
    expect(visitor.fact("Requests served")).to_have_text("3 of 3")
    expect(page.get_by_role("navigation").get_by_role("link")).to_contain_text(["worked-example"])
    assert visitor.download("Front as CSV") == api.get(f"{visitor.job}/front.csv").content

    visitor.button("Deploy").click()
    expect(visitor.plan).to_contain_text("is deployed as")
    (listed,) = api.get("/deployments").json()["items"]
    assert api.get(f"/deployments/{listed['id']}").json()["placement"] == solution["placement"]

    page.reload()  # neither the key nor the deployment is forgotten
    manifest = json.loads(visitor.download("Export for Kubernetes"))
    assert len(manifest["items"]) == len(solution["placement"]["instances"])
    expect(visitor.button("Deploy")).to_be_hidden()
    visitor.expected_refusals |= {409, 422}
    visitor.button("Export for OSM").click()
    expect(visitor.alert).to_contain_text("vim_account_id")

    page.on("dialog", lambda dialog: dialog.accept())
    visitor.button("Delete").click()
    expect(visitor.alert.first).to_contain_text(listed["id"])
    visitor.button("Release").click()
    expect(visitor.button("Deploy")).to_be_focused()
    visitor.button("Delete").click()
    expect(page.get_by_text("No jobs yet.")).to_be_visible()


def test_files_are_uploaded_and_a_bad_one_is_named(visitor):
    page = visitor.page
    visitor.expected_refusals = {422}
    stored = visitor.api.get("/topologies").json()
    page.get_by_label("Network files").set_input_files(file("links.csv", LINKS))
    page.get_by_label("Requests file").set_input_files(file("bad.csv", "from,to,bandwidth\nBonn,Ulm,much\n"))
    page.get_by_label("Seconds to search").fill("0.2")
    visitor.button("Start").click()
    expect(visitor.alert).to_contain_text(re.compile("bad.csv: .*much"))
    assert visitor.api.get("/topologies").json() == stored

    requests = "id,from,to,bandwidth,chain\nsmall,Bonn,Ulm,40,fw>nat\nhuge,Bonn,Ulm,500,fw\n"
    page.get_by_label("Requests file").set_input_files(file("good.csv", requests))
    visitor.button("Start").click()
    (rejection,) = visitor.shown()["placement"]["rejected"]
    expect(page.locator("details.note")).to_contain_text("no catalogue for 2 VNF types")
    expect(visitor.fact("Fullest link")).to_have_text("40%")
    visitor.tab("Requests")
    page.get_by_label("Rejected only").check()
    expect(visitor.button("small")).to_be_hidden()
    visitor.button("huge").click()
    expect(visitor.plan).to_contain_text(rejection["detail"])


def test_a_network_alone_gets_generated_traffic(visitor):
    visitor.page.get_by_label("Network files").set_input_files(file("links.csv", LINKS))
    visitor.page.get_by_label("Or generate").fill("7")
    visitor.page.get_by_label("Chain profile").select_option("vieira")
    visitor.page.get_by_label("Seconds to search").fill("0.2")
    visitor.button("Start").click()
    visitor.shown()
    requests = visitor.api.get(f"{visitor.job}/problem").json()["requests"]
    assert [len(request["chain"]) for request in requests] == [5] * 7


def test_jobs_show_progress_and_a_running_one_keeps_its_front_when_cancelled(visitor):
    visitor.submit(visitor.example("nsf", time_limit_s=60))
    progress = re.compile(r"[1-9][\d,]* evaluations")
    expect(visitor.page.get_by_role("main")).to_contain_text(progress, timeout=visitor.patience_ms)
    expect(visitor.page.locator("nav [aria-current=true] progress")).to_be_visible()

    visitor.expected_refusals = {409}
    visitor.page.get_by_role("link", name="New job").click()
    visitor.page.get_by_role("button", name="worked-example").click()
    expect(visitor.page.get_by_text("Waiting for a worker")).to_be_visible()
    visitor.button("Cancel").click()
    expect(visitor.page.get_by_text("There is no front")).to_be_visible()

    visitor.page.get_by_role("link", name="running").click()
    visitor.button("Cancel").click()
    assert visitor.shown()["placement"]["routes"]
    assert visitor.api.get(visitor.job).json()["status"] == "cancelled"


def test_what_goes_wrong_is_explained(visitor):
    visitor.expected_refusals = {404, 422}
    visitor.submit("{not json", "broken.json")
    expect(visitor.alert).to_contain_text("broken.json: ")
    body = visitor.example("worked-example")
    body["requests"][1]["source"] = "Atlantis"
    visitor.submit(body)
    expect(visitor.alert).to_contain_text(
        f"request '{body['requests'][1]['id']}', source: unknown node 'Atlantis'"
    )
    visitor.page.goto(f"{visitor.url}/#/jobs/job_gone")
    expect(visitor.alert).to_contain_text("job_gone")
    expect(visitor.button("Try again")).to_be_visible()


def test_the_page_allows_only_its_own_files(visitor):
    policy = visitor.page.request.get(visitor.url).headers["content-security-policy"]
    sources = {source for directive in policy.split(";") for source in directive.split()[1:]}
    assert policy.startswith("default-src 'none'")
    assert sources == {"'none'", "'self'"}
