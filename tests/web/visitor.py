"""What a person does on the page, beside a client for checking it against the API."""

import json
from pathlib import Path

from playwright.sync_api import expect

from tests.formats.files import as_bytes
from tests.support.servers import missing

AXE = Path(__file__).parents[2] / "node_modules/axe-core/axe.min.js"


def file(name, content):
    text = content if isinstance(content, str | bytes) else json.dumps(content)
    return {"name": name, "mimeType": "application/octet-stream", "buffer": as_bytes(text)}


class Visitor:
    def __init__(self, page, url, api, calls, patience_ms):
        self.page = page
        self.url = url
        self.api = api
        self.calls = calls
        self.patience_ms = patience_ms
        self.expected_refusals = set()  # HTTP statuses, which Chromium logs as errors
        self.plan = page.get_by_role("region", name="The solution")
        self.detail = page.get_by_role("region", name="Details")
        self.alert = page.get_by_role("main").get_by_role("alert")

    @property
    def job(self):
        """The API's path of the job that is open."""
        self.page.wait_for_url("**/#/jobs/*")
        return self.page.url.partition("#")[2].partition("?")[0]

    def open(self, path):
        self.page.goto(f"{self.url}/#{path}")

    def post(self, path, body=None):
        return self.api.post(path, json=body, timeout=self.patience_ms / 1000).raise_for_status().json()

    def region(self, name):
        return self.page.get_by_role("region", name=name, exact=True)

    def option(self, heading, name):
        """One of the fields that are folded under a heading."""
        group = self.page.get_by_role("group", name=heading, exact=True).last
        if not group.is_visible():
            self.page.get_by_text(heading, exact=True).click()
        return group.get_by_role("textbox", name=name, exact=True)

    def start(self, **fields):
        """Fills in the form for a job, and presses Start."""
        for label, value in ({"Seconds to search": "0.2"} | fields).items():
            control = self.page.get_by_label(label)
            control.fill(value) if isinstance(value, str) else control.set_input_files(value)
        self.button("Start").click()

    def problem(self):
        self.shown()
        return self.api.get(f"{self.job}/problem").json()

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def tab(self, name):
        self.page.get_by_role("tab", name=name, exact=True).click()

    def rows(self, within=None):
        """The texts of the open tab's table, or of another, once it has a row."""
        rows = (within or self.page.get_by_role("tabpanel")).locator("tbody tr")
        expect(rows.first).to_be_visible(timeout=self.patience_ms)
        return rows.evaluate_all("rows => rows.map(row => [...row.cells].map(cell => cell.textContent))")

    def read(self, part):
        """What the API says of the solution on display."""
        return self.api.get(f"{self.job}/solutions/{self.shown()['id']}/{part}").json()

    def marked_in(self, colour):
        """The names of the nodes and the ids of the links that the map marks in one of the page's colours."""
        wanted = self.page.evaluate(f"getComputedStyle(document.body).getPropertyValue('--{colour}').trim()")
        (graph,) = self.series("network")
        nodes = {node["lines"][0] for node in graph["data"] if node["itemStyle"]["borderColor"] == wanted}
        return nodes, {edge["lines"][0] for edge in graph["edges"] if edge["lineStyle"]["color"] == wanted}

    def assert_accessible(self):
        """axe-core finds nothing serious, and nothing makes the page scroll sideways."""
        if not AXE.is_file():
            missing("axe-core")
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(AXE.read_text())
        found = self.page.evaluate("axe.run({resultTypes: ['violations'], preload: false})")["violations"]
        serious = [
            (each["id"], each["nodes"][0]["html"])
            for each in found
            if each["impact"] in ("serious", "critical")
        ]
        assert not serious, serious
        assert self.page.evaluate("document.documentElement.scrollWidth - innerWidth") <= 0

    def fact(self, name):
        return self.plan.locator(f"dt:text-is('{name}') + dd")

    def example(self, name, **solver):
        return self.api.get(f"/examples/{name}").json() | {"solver": {"seed": 1} | solver}

    def submit(self, body, name="job.json"):
        self.page.get_by_label("Job file").set_input_files(file(name, body))
        self.button("Submit").click()

    def solve(self, body, name="job.json"):
        self.submit(body, name)
        return self.shown()

    def shown(self):
        """The solution on display, once it is drawn, as the API gives it."""
        expect(self.plan).to_have_attribute("aria-busy", "false", timeout=self.patience_ms)
        heading = self.plan.get_by_role("heading", level=2).inner_text()
        return self.api.get(f"{self.job}/solutions/{heading.removeprefix('Solution ')}").json()

    def expect_shown(self, solution_id):
        expect(self.plan.get_by_role("heading", level=2)).to_have_text(f"Solution {solution_id}")

    def ranking(self, **preferences):
        ranked = self.api.post(f"{self.job}/rankings", json=preferences).json()["ranking"]
        return [entry["solution_id"] for entry in ranked]

    def download(self, button):
        with self.page.expect_download() as started:
            self.button(button).click()
        return Path(started.value.path()).read_bytes()

    def series(self, chart):
        """What a chart draws."""
        return self.page.locator(f".{chart}").evaluate(
            "view => JSON.parse(JSON.stringify(view.chart.getOption().series))"
        )

    def marked(self, chart, mark):
        (series,) = (each for each in self.series(chart) if each["id"] == mark)
        return [item["id"] for item in series["data"]]

    def tooltip(self, chart):
        """The tooltip of a chart's first item."""
        view = self.page.locator(f".{chart}")
        view.evaluate("view => view.chart.dispatchAction({type: 'showTip', seriesIndex: 0, dataIndex: 0})")
        return view.locator(".tip")

    def tab_to(self, control):
        for _ in range(120):
            if control.evaluate("element => element === document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        raise AssertionError(f"the Tab key never reaches {control}")
