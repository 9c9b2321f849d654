"""The page behind a proxy. The `visit` fixture fails on any call that leaves the prefix."""

from playwright.sync_api import expect

from tests.support.nginx import PREFIX, Nginx


def test_a_job_from_start_to_plan_under_a_prefix(visit, processes):
    server = processes.serve(path_prefix=PREFIX)
    with Nginx(server.url, strips=True) as proxy:
        visitor = visit(proxy.url)
        visitor.calls.pop(0)  # the bare prefix, which nginx redirects
        visitor.page.get_by_role("button", name="worked-example").click()
        visitor.shown()
        expect(visitor.fact("Requests served")).to_have_text("3 of 3")
        visitor.page.goto("about:blank")  # so that the page stops calling before the proxy stops
