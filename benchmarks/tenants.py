"""What tenants cost: a call that deploys, lists and usage among many tenants, and waiting behind another's jobs."""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.checkouts import HERE, checkout
from benchmarks.flags import positive
from benchmarks.installation import Client, SmallJobs, installed
from benchmarks.report import print_table
from solvers.chains.generator import generate_problem

Json = dict[str, Any]

ADMIN = "the-administrator-of-this-benchmark"
QUOTA = {"resources": {"cpu": 1e6}, "mbps": 1e9, "queued_jobs": 1000, "running_jobs": 10}
RUNNING_CHAINS = 100
_ONE_SERVER = {"nodes": [{"id": "a"}], "servers": [{"id": "s", "node": "a", "resources": {"cpu": 1e6}}]}
_ONE_INSTANCE = {
    "vnfs": [{"id": "fw", "resources": {"cpu": 1}}],
    "placement": {"instances": [{"id": "i", "vnf": "fw", "server": "s"}]},
}


def with_key(url: str, key: str) -> Client:
    client = Client(url)
    client.headers["Authorization"] = f"Bearer {key}"
    return client


def new_tenant(admin: Client, name: str) -> Client:
    admin.call("POST", "/tenants", json={"id": name, "quota": QUOTA})
    key = admin.call("POST", f"/tenants/{name}/keys", json={"name": name})["key"]
    return with_key(str(admin.base_url).removesuffix("/v1/"), key)


def seconds(call: Callable[[], object]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def deploying_calls(client: Client) -> Iterator[tuple[float, float]]:
    """Yields the seconds to deploy one chain by itself, and to add it to a running deployment, without end."""
    problem = generate_problem("germany50", "lange", RUNNING_CHAINS + 1).model_dump(
        mode="json", exclude_unset=True
    )
    *running, chain = problem["requests"]
    stored = {
        "topology_id": client.call("POST", "/topologies", json=problem["topology"])["id"],
        "vnfs": problem["vnfs"],
    }
    made: list[str] = []

    def deploy(plan: Json) -> None:
        body = {"plan": plan | {"solver": {"seed": 1}}, "selection": {"weights": {"latency": 1}}}
        made.append(client.call("POST", "/deployments", json=body)["id"])

    deploy(stored | {"requests": running})
    edit = {"replaces": made[0], "keep_existing": True}
    while True:
        alone = seconds(partial(deploy, stored | {"requests": [chain]}))
        client.delete(f"/deployments/{made[-1]}").raise_for_status()
        added = seconds(partial(deploy, edit | {"added_requests": [chain]}))
        deploy(edit | {"removed_requests": [chain["id"]]})
        yield alone, added


def deploying_rows(baseline: Path, repeats: int) -> Iterator[list[object]]:
    """Two services on SQLite are called in turn. The baseline's caller is an administrator."""
    with ExitStack() as stack:
        admins = []
        for source in baseline, HERE:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="chainplace-")))
            processes = import_module("tests.support.processes").Processes(folder, PYTHONPATH=str(source))
            url = stack.enter_context(processes).serve(api_keys=ADMIN).url
            admins.append(stack.enter_context(with_key(url, ADMIN)))
        callers = deploying_calls(admins[0]), deploying_calls(new_tenant(admins[1], "bank"))
        rounds = [[next(each) for each in callers] for _ in range(repeats + 1)][1:]
    for at, name in enumerate(("one chain", f"one more beside {RUNNING_CHAINS}")):
        without, own = (1000 * median(each[side][at] for each in rounds) for side in (0, 1))
        yield [name, f"{without:.1f}", f"{own:.1f}", f"{own / without:.2f}"]


def listing_rows(counts: Sequence[int], repeats: int) -> Iterator[list[object]]:
    """On Postgres. Each tenant has a deployment on a topology of its own, and another on one that all share."""
    paths = ("/deployments", "/jobs", "/topologies", "/events", "/tenants/t0/usage")
    with installed(1, api_keys=ADMIN, urgent_concurrency=0) as site, with_key(site.api.url, ADMIN) as admin:
        shared = admin.call("POST", "/topologies", json=_ONE_SERVER)["id"]
        tenants, times = list[Client](), []
        for count in counts:
            known = len(tenants)
            tenants += [new_tenant(admin, f"t{number}") for number in range(known, count)]
            admin.call(
                "PATCH", f"/topologies/{shared}", json={"shared_with": [f"t{n}" for n in range(count)]}
            )
            for tenant in tenants[known:]:
                own = tenant.call("POST", "/topologies", json=_ONE_SERVER)["id"]
                for topology_id in own, shared:
                    tenant.call(
                        "POST", "/deployments", json={"adopt": _ONE_INSTANCE | {"topology_id": topology_id}}
                    )
                if tenant is not tenants[0]:
                    tenant.close()
            with site.engine.begin() as connection:
                connection.exec_driver_sql("ANALYZE")
            # A call that reads only the key shows how the machine's speed has changed meanwhile.
            calls = [partial(tenants[0].call, "GET", path) for path in ("/me", *paths)]
            times.append(
                [
                    1000 * median(each)
                    for each in zip(*([*map(seconds, calls)] for _ in range(repeats)), strict=True)
                ]
            )
    for path, (few, many) in zip(("/me", *paths), zip(*times, strict=True), strict=True):
        yield [path, f"{few:.1f}", f"{many:.1f}", f"{many / few:.2f}"]


def waiting_row(queued: int) -> list[object]:
    """One worker. Counts the first tenant's jobs that start while a job of the second is queued."""
    small = SmallJobs()
    with (
        installed(1, api_keys=ADMIN, urgent_concurrency=0, threads=1) as site,
        with_key(site.api.url, ADMIN) as admin,
    ):
        bank, shop = new_tenant(admin, "bank"), new_tenant(admin, "shop")
        while bank.call("GET", "/tenants/bank/usage")["used"]["queued_jobs"] < queued:
            bank.submit(small.body(time_limit_s=0.3))
        counts = []
        for seed in range(5):
            shop.front(job_id := shop.submit(small.seeded(seed)))
            job = shop.call("GET", f"/jobs/{job_id}")
            starts = (
                each["started_at"] for each in bank.call("GET", "/jobs", params={"limit": 1000})["items"]
            )
            counts.append(sum(job["created_at"] < each < job["started_at"] for each in starts if each))
    return [queued, len(counts), max(counts)]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tenants", description=__doc__)
    parser.add_argument(
        "--baseline", type=checkout, default=HERE, help="a checkout from before tenants and events"
    )
    parser.add_argument("--repeats", type=positive(int), default=60)
    parser.add_argument("--tenants", type=positive(int), nargs=2, default=[10, 1000])
    parser.add_argument("--queued", type=positive(int), default=200)
    flags = parser.parse_args(arguments)
    header = ["Call", "Baseline, ms", "With a tenant, ms", "Ratio"]
    print_table("Deploying", header, deploying_rows(flags.baseline, flags.repeats))
    header = ["List", *(f"{count:,} tenants, ms" for count in flags.tenants), "Ratio"]
    print_table("Lists and usage", header, listing_rows(flags.tenants, flags.repeats))
    header = ["Jobs of one tenant", "Jobs of another", "Most that started ahead of one"]
    print_table("Waiting", header, [waiting_row(flags.queued)])


if __name__ == "__main__":
    main()
