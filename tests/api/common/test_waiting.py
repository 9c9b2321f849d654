"""`?wait=` holds a call, and nothing else."""

import asyncio
import threading
import time

import httpx
from sqlalchemy import event


def test_a_wait_that_runs_out_returns_the_job_as_it_stands(api, problem):
    path = api.submit(problem)
    started = time.monotonic()
    assert api.read(path, wait=0.2)["status"] == "queued"
    assert time.monotonic() - started >= 0.2


def test_hundreds_of_waiters_share_one_poll(api, problem):
    paths = [api.submit(problem) for _ in range(2)]
    watcher = api.app.state.watcher
    queries = []

    async def story():
        async with httpx.AsyncClient(
            transport=httpx.ASGITransport(api.app), base_url="http://localhost"
        ) as http:
            first, second = (
                [asyncio.create_task(http.get(f"{p}?wait=60")) for _ in range(100)] for p in paths
            )
            while len(watcher._waiters) < 200:
                await asyncio.sleep(0.01)
            event.listen(api.engine, "before_cursor_execute", lambda *_: queries.append(1))
            started = time.monotonic()
            await asyncio.sleep(0.2)
            assert len(queries) <= (time.monotonic() - started) / 0.02 + 2
            assert api.engine.pool.checkedout() <= 1
            assert threading.active_count() < 100

            await http.post(f"{paths[0]}/cancel")
            assert {each.json()["status"] for each in await asyncio.gather(*first)} == {"cancelled"}
            assert not any(task.done() for task in second)
            await http.post(f"{paths[1]}/cancel")
            await asyncio.gather(*second)
            await watcher._poller  # it stops when nobody waits

    asyncio.run(asyncio.wait_for(story(), 30))
