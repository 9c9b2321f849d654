"""Headless Chromium on a real service. Each test also fails on a console error or a call to elsewhere."""

import os
import re
import shutil

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.web.visitor import Visitor

PATIENCE_MS = 120_000  # a job may have to wait for its kernels to compile
_REFUSAL = re.compile(r"Failed to load resource: the server responded with a status of (\d+)")


# Not for the session: Playwright's event loop would get in the way of other tests' loops.
@pytest.fixture(scope="module")
def browser():
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=executable, args=["--disable-gpu", "--disable-quic"]
        )
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Opens the page of the service at a URL."""
    errors = []
    calls = []
    visitors = []

    def open_page(url, key=None):
        page.goto(url)
        headers = {"Authorization": f"Bearer {key}".encode()} if key else {}
        api = httpx.Client(base_url=f"{url}/v1", headers=headers, trust_env=False)
        visitors.append(Visitor(page, url, api, calls, PATIENCE_MS))
        return visitors[0]

    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error.stack))
        context.on("request", lambda request: calls.append(request))
        yield open_page

    (visitor,) = visitors
    visitor.api.close()
    assert [each for each in errors if _status(each) not in visitor.expected_refusals] == []
    assert [
        call.url for call in calls if not call.url.removeprefix("blob:").startswith(f"{visitor.url}/")
    ] == []


def _status(error):
    found = _REFUSAL.match(error)
    return found and int(found[1])


@pytest.fixture
def visitor(visit, service_url):
    return visit(service_url)
