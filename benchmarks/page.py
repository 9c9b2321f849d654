"""How long the web page takes to answer a planner in Chromium, on a large plan beside a small one."""

import argparse
import shutil
import statistics
import time
from collections.abc import Iterator, Sequence

from playwright.sync_api import Locator, Page, sync_playwright

from benchmarks.flags import positive
from benchmarks.installation import Client, installed
from benchmarks.report import print_table
from benchmarks.site_problems import edge_network

REQUESTS_PER_SITE = 20
REPEATS = 5

# Until the second frame after the click, by when the first has been painted.
_CLICK = """control => new Promise(done => {
    const started = performance.now();
    control.click();
    requestAnimationFrame(() => requestAnimationFrame(() => done(performance.now() - started)));
})"""


def _solved(client: Client, sites: int) -> str:
    problem = edge_network(sites, sites * REQUESTS_PER_SITE)
    problem.vnfs = [vnf.model_copy(update={"max_instances": None}) for vnf in problem.vnfs]
    job_id = client.submit(
        problem.model_dump(exclude_unset=True)
        | {"solver": {"algorithm": "greedy", "objectives": ["latency"]}}
    )
    client.front(job_id)
    return job_id


def _median_click_ms(*controls: Locator) -> float:
    return statistics.median(float(each.evaluate(_CLICK)) for _ in range(REPEATS) for each in controls)


def _ms_until(shown: Locator, started: float) -> float:
    shown.wait_for(timeout=120_000)
    return 1000 * (time.perf_counter() - started)


def _steps(page: Page, url: str) -> Iterator[tuple[str, float]]:
    rows = page.get_by_role("tabpanel").locator("tbody tr")
    for _ in range(2):  # the first start of the API's child is not the page's time
        page.goto("about:blank")
        started = time.perf_counter()
        page.goto(url)
        opened = _ms_until(rows.first, started)
    yield "Open the job", opened
    yield "Pick a site", _median_click_ms(rows.nth(0), rows.nth(1))
    yield "Zoom", _median_click_ms(*(page.get_by_role("button", name=f"Zoom {way}") for way in ("in", "out")))
    page.get_by_role("tab", name="Requests").click()
    yield "Sort the requests", _median_click_ms(page.get_by_role("button", name="From, to"))
    yield "Pick a request", _median_click_ms(rows.nth(0), rows.nth(1))
    started = time.perf_counter()
    page.get_by_role("tab", name="Failures").click()
    yield "List the failures", _ms_until(page.get_by_role("button", name="Mbps lost"), started)
    yield "Try a failure", _median_click_ms(rows.nth(0), rows.nth(1))
    started = time.perf_counter()
    with page.expect_download(timeout=120_000):
        page.get_by_role("button", name="Plan as workbook").click()
    yield "Download the workbook", 1000 * (time.perf_counter() - started)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--sites", type=positive(int), nargs=2, default=[50, 500], help="of the small and the large plan"
    )
    sizes = parser.parse_args(arguments).sites
    with installed(0) as site, Client(site.api.url) as client, sync_playwright() as playwright:
        page = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-gpu"]
        ).new_page()
        small, large = (
            dict(_steps(page, f"{site.api.url}/#/jobs/{_solved(client, sites)}")) for sites in sizes
        )
    header = ["Step", *(f"{sites} sites, {sites * REQUESTS_PER_SITE:,} requests" for sites in sizes), "Ratio"]
    rows = (
        [name, f"{ms:,.0f} ms", f"{large[name]:,.0f} ms", f"{large[name] / ms:.1f}"]
        for name, ms in small.items()
    )
    print_table("The web page", header, rows)


if __name__ == "__main__":
    main()
