"""Running a network from the page: adopting, rebalancing, draining, and who is signed in."""

from playwright.sync_api import expect

from tests.api.deploying import request, two_sites
from tests.web.visitor import file

PHONE = {"width": 390, "height": 800}
HOSTS = file("hosts.csv", "host,site,cpu\ns0,Bonn,8\ns1,Bonn,8\ns2,Bonn,8\n")


def adopt(visitor, name, rows):
    visitor.page.get_by_label("Instances", exact=True).set_input_files(file(name, f"name,cpu,host\n{rows}"))
    visitor.button("Read").click()
    visitor.button("Adopt them").click()
    expect(visitor.region("Deployments")).to_contain_text(name)


def cpu_in_use(visitor, network):
    return [each["reserved"]["cpu"] for each in visitor.api.get(f"{network}/usage").json()["servers"]]


def test_from_a_table_of_hosts_to_fewer_servers_on_a_phone(visitor):
    page = visitor.page
    page.set_viewport_size(PHONE)
    page.get_by_role("link", name="Networks").click()
    expect(page.get_by_role("heading", name="Store a network")).to_be_visible()
    page.get_by_label("Network files").set_input_files(HOSTS)
    visitor.assert_accessible()
    visitor.button("Store").click()
    page.wait_for_url("**/networks/*")
    network = f"/topologies/{page.url.rpartition('/')[2]}"

    visitor.expected_refusals = {404, 409, 422}
    page.get_by_label("Instances", exact=True).set_input_files(file("vms.csv", "name,cpu,host\n<b>web,3,sc"))
    visitor.button("Read").click()
    expect(visitor.alert).to_contain_text("row 2: unknown server 'sc'")
    adopt(visitor, "web.csv", "<b>web,2,s0")
    visitor.button("Read").click()
    visitor.button("Adopt them").click()
    expect(visitor.alert).to_contain_text("has '<b>web' already")
    adopt(visitor, "mail.csv", "mail,2,s1")
    adopt(visitor, "rest.csv", "x,1,s2\ny,1,s2\nz,1,s2")
    visitor.assert_accessible()

    visitor.button("Plan the moves").click()
    step = visitor.region("The next step")
    expect(step).to_contain_text("The plan has 2 steps", timeout=visitor.patience_ms)
    assert visitor.rows(visitor.region("Before and after"))[:2] == [
        ["servers", "3", "1", "\u22122"],
        ["migrations", "0", "2", "+2"],
    ]
    moves = {row[0]: row[2] for row in visitor.rows(visitor.region("Steps"))}
    assert moves == {"web.csv": "<b>web: s0 → s2", "mail.csv": "mail: s1 → s2"}
    assert cpu_in_use(visitor, network) == [2, 2, 3]

    visitor.tab_to(visitor.button("Hold step 1"))
    page.keyboard.press("Enter")
    expect(step).to_contain_text("Step 1 of 2 is held")
    assert [row[1] for row in visitor.rows(step)] == ["1 start", "2 switch", "4 stop"]
    visitor.assert_accessible()

    def advance_elsewhere_first(route):
        visitor.post(f"{page.url.partition('#')[2]}/advance")
        route.continue_()

    questions = []
    page.on("dialog", lambda dialog: (questions.append(dialog.message), dialog.accept()))
    page.route("**/advance?*", advance_elsewhere_first, times=1)
    visitor.button("It is done: advance").click()
    expect(visitor.alert).to_contain_text("nothing was confirmed")
    expect(step).to_contain_text("Step 2 of 2 is held")
    page.keyboard.press("Enter")  # a key that is still down presses nothing
    visitor.button("It is done: advance").dispatch_event("click", {"detail": 2})  # nor does a double click
    visitor.tab_to(visitor.button("It is done: advance"))
    assert [each.partition(",")[0] for each in questions] == ["Have you carried out step 1"]
    page.keyboard.press("Enter")
    expect(step).to_contain_text("All steps are done")
    assert cpu_in_use(visitor, network) == [0, 0, 7]


def test_a_drain_shows_what_is_stuck_and_the_network_follows_other_callers(visitor):
    page = visitor.page
    body = two_sites(cpu=8)
    body["vnfs"][0]["capacity_mbps"] = 5
    topology_id = visitor.post("/topologies", body.pop("topology"))["id"]
    visitor.open(f"/networks/{topology_id}")
    expect(visitor.region("Deployments")).to_contain_text("Nothing is deployed here.")
    page.get_by_role("checkbox", name="sa").check()
    pinned = request("video", [{"vnf": "fw", "server": "sa"}], max_part_mbps=5)
    plan = body | {"topology_id": topology_id, "requests": [pinned]}
    visitor.post("/deployments", {"plan": plan, "name": "media"})
    expect(visitor.region("Deployments")).to_contain_text("mediaserves 1 of 1 request on 2 instances")
    expect(page.get_by_role("checkbox", name="sa")).to_be_focused()

    visitor.expected_refusals = {404, 503}
    page.route("**/usage", lambda route: route.fulfill(status=503, json={"detail": "too busy"}), times=1)
    expect(visitor.alert).to_have_text("too busy")
    expect(visitor.alert).to_be_hidden()

    visitor.button("Drain").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Drain of server sa")
    assert visitor.rows(visitor.region("What is stuck"))[0][:2] == ["video (2 parts)", "media"]
    expect(visitor.region("The next step")).to_contain_text("are not empty")
    page.get_by_role("link", name="Its network").click()
    expect(visitor.region("What is reserved")).to_contain_text("being drained")
    page.get_by_role("link", name="Drain of server sa").click()
    page.once("dialog", lambda dialog: dialog.accept())
    visitor.button("End the drain").click()
    assert visitor.rows()[0] == ["sa", "a", "8 of 8 cpu", "100%"]


def test_a_tenant_sees_its_quota_and_events_and_the_key_can_be_changed(visit, processes):
    visitor = visit(processes.serve(api_keys="chief").url, "chief")
    page = visitor.page
    page.set_viewport_size(PHONE)
    visitor.expected_refusals = {401}
    visitor.post("/tenants", {"id": "bank", "quota": {"resources": {"cpu": 16}}})
    key = visitor.post("/tenants/bank/keys", {"name": "ada"})["key"]
    reader = visitor.post("/tenants/bank/keys", {"name": "bob", "role": "reader"})["key"]
    shared = visitor.post("/topologies", two_sites()["topology"])["id"]
    visitor.api.patch(f"/topologies/{shared}", json={"shared_with": ["bank"]})
    page.get_by_label("API key").fill(key)
    page.keyboard.press("Enter")
    page.get_by_role("link", name="ada of bank").click()
    assert visitor.rows(visitor.region("Quota"))[0] == ["cpu", "0", "16", "0%"]

    visitor.api.headers["Authorization"] = f"Bearer {key}"
    body = two_sites()
    plan = body | {"topology": None, "topology_id": visitor.post("/topologies", body["topology"])["id"]}
    visitor.post("/deployments", {"plan": plan, "name": "payments"})
    events = visitor.region("The latest 500 events")
    expect(events).to_contain_text("deployment createdpaymentsactiveada")
    expect(visitor.region("Quota")).to_contain_text("cpu41625%")
    visitor.assert_accessible()

    visitor.open(f"/networks/{shared}")
    expect(visitor.button("Read")).to_be_visible()
    for name in "Delete", "Drain", "Mark as down", "Plan the moves":
        expect(visitor.button(name)).to_be_hidden()

    visitor.open(f"/networks/{plan['topology_id']}")
    expect(visitor.button("Release")).to_be_visible()
    visitor.button("Change key").click()
    page.get_by_label("API key").fill(reader)
    page.keyboard.press("Enter")
    expect(page.get_by_text("who may only read")).to_be_visible()
    expect(visitor.region("Deployments")).to_contain_text("payments")
    expect(visitor.region("Deployments").get_by_role("button")).to_have_count(0)
