"""What a PATCH and a report of failures cost beside many deployments, as ratios to another checkout."""

import argparse
import json
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection, MetaData, insert

from app.services.deployments.models import Rollout
from app.store.columns import now
from app.store.database import connect
from benchmarks.checkouts import HERE, checkout, run_in
from benchmarks.flags import positive
from benchmarks.report import print_table
from benchmarks.site_problems import edge_network
from solvers.chains import Placement, Problem, SolverOptions, expand, parse_problem, solve
from solvers.chains.model.changes import changes
from solvers.chains.tracing.trace import reservation_of

Json = dict[str, Any]

HEADER = (
    "Call",
    "Baseline / this checkout, s",
    "Ratio",
    "Write lock, s",
    "Ratio",
    "Peak memory, MB",
    "Ratio",
)
GROUPS_HEADER = ("Risk groups", "Requests", "Baseline / this checkout, s", "Ratio")
TOPOLOGY_ID = "top_benchmark"
SCHEMA = "0005"  # the database is written in this released format, and each checkout migrates its own copy

# The scripts run in both checkouts.
_MIGRATE = """
import json, sys
from app.store import database, schema

schema.migrate(database.connect(json.load(sys.stdin)["url"]))
"""
_CALL = """
import gc, json, sys, time
from sqlalchemy import event
from app.services.context import Context
from app.settings import Settings
from solvers.chains.model.problem import sharing_steps

try:
    from app.services.deployments.failures import of_topology
    from app.services.topologies import patch as patching
except ImportError:  # the released layout
    from app.services import failures, patching

    of_topology = lambda context, name, *asked: failures.of_topology(context, name, failures.Asked(*asked))

job = json.load(sys.stdin)
context = Context(Settings(database_url=job["url"]))
writes, commits = [], []

@event.listens_for(context.engine, "before_cursor_execute")
def note_write(connection, cursor, statement, *more):
    if statement.startswith("UPDATE"):
        writes.append(time.perf_counter())

event.listen(context.engine, "commit", lambda connection: commits.append(time.perf_counter()))
gc.freeze()  # as in the API's process for large calls
gc.set_threshold(200_000)
began = time.perf_counter()
with sharing_steps():
    if "patch" in job:
        answer = patching.patch_topology(context, job["id"], patching.TopologyPatch(**job["patch"]))
    else:
        answer = of_topology(context, job["id"], job["repair_s"], None)
answer.model_dump_json()
seconds = time.perf_counter() - began
# On Linux, `ru_maxrss` would include the memory of the process that started this one.
[peak_kb] = [line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")]
print(json.dumps([seconds, commits[-1] - writes[0] if writes else None, int(peak_kb) * 1024 / 1e6]))
"""
_GROUPS = """
import json, sys, time
from solvers.chains import Placement, failures, parse_problem

job = json.load(sys.stdin)
problem, placement = parse_problem(job["problem"]), Placement(**job["placement"])
began = time.perf_counter()
failures(problem, placement, limit=10).model_dump_json()
print(time.perf_counter() - began)
"""


def _problem(sites: int, requests: int) -> Problem:
    """An edge network with room for all, one unused node, and bounds, headroom and a limit to be checked."""
    data = edge_network(sites, requests).model_dump(exclude_unset=True)
    for vnf in data["vnfs"]:
        vnf["max_instances"] = None
    for server in data["topology"]["servers"]:
        server["resources"] = {"cpu": 1e6}
    for number, link in enumerate(data["topology"]["links"]):
        link |= {"capacity_mbps": 1e7, "risk_groups": [f"duct{number // 3}"]}
    for request in data["requests"]:
        request["max_delay_ms"] = 1000
    data["rules"] = {"share_instances": False, "max_link_utilization": 0.8}
    return parse_problem(data | {"limits": {"total_cost": {"max": 1e12}}})


def _with_spares(problem: Problem) -> Json:
    topology = problem.topology.model_dump(exclude_unset=True)
    topology["nodes"].append({"id": "spare"})
    topology["servers"].append({"id": "spare", "node": "spare", "resources": {"cpu": 1}})
    return topology


def _deployment_rows(problem: Problem, placement: Placement, chains: int) -> Iterator[tuple[str, Json]]:
    """Splits one plan into deployments, as thousands of calls would take most of an hour. Yields tables and rows."""
    shared = problem.model_dump(exclude_unset=True, exclude={"requests"}) | {
        "topology": _with_spares(problem)
    }
    requests = {request.id: request for request in problem.requests}
    instances = {instance.id: instance for instance in placement.instances}
    job = {"kind": "chains", "status": "succeeded", "solver": {}, "cancel_requested": False, "attempts": 1}
    job |= dict.fromkeys(["progress_fraction", "progress_evaluations", "progress_front_size"], 1)
    for first in range(0, len(placement.routes), chains):
        routes = placement.routes[first : first + chains]
        used = dict.fromkeys(name for route in routes for name in route.instances)
        part = Placement(instances=[instances[name] for name in used], routes=routes)
        own = [requests[route.request] for route in routes]
        content = shared | {"requests": [request.model_dump(exclude_unset=True) for request in own]}
        job_id, name = f"job_{first}", f"dep_{first}"
        common = {"topology_id": TOPOLOGY_ID, "created_at": now()}
        yield "jobs", job | common | {"id": job_id, "topology_revision": 1}
        yield "job_problems", {"job_id": job_id, "content": json.dumps(content, separators=(",", ":"))}
        deployment = {
            "claim": reservation_of(problem.model_copy(update={"requests": own}), part).model_dump_json(),
            "content": Rollout(placement=part, changes=changes(None, part)).model_dump_json(),
        }
        ids = {"id": name, "lineage_id": name, "job_id": job_id, "selection_id": f"sel_{first}"}
        yield "deployments", deployment | common | ids


def _store(connection: Connection, problem: Problem, placement: Placement, chains: int) -> None:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "migrations:.")
    command.upgrade(config, SCHEMA)
    schema = MetaData()
    schema.reflect(connection)
    topology = {
        "id": TOPOLOGY_ID,
        "created_at": now(),
        "summary": {},
        "content": json.dumps(_with_spares(problem)),
    }
    connection.execute(insert(schema.tables["topologies"]), topology)
    for table, row in _deployment_rows(problem, placement, chains):
        connection.execute(insert(schema.tables[table]), row)


def _calls(problem: Problem, placement: Placement, repair_s: float) -> dict[str, Json]:
    """They are made in this order on one database, so nothing is down until the last."""
    crossed = Counter(name for route in placement.routes for path in route.segments for name in path)
    [(busiest, _)] = crossed.most_common(1)
    links = {link.id: link.model_dump() | {"delay_ms": link.delay_ms + 1} for link in problem.topology.links}
    [(hub, _)] = Counter(node for route in placement.routes for node in route.nodes or ()).most_common(1)
    return {
        "Report failures": {"repair_s": None},
        "Report failures, with repairs": {"repair_s": repair_s},
        "Remove an unused server": {"patch": {"remove": {"servers": ["spare"]}}},
        "Remove an unused node": {"patch": {"remove": {"nodes": ["spare"]}}},
        "Change the busiest link's delay": {"patch": {"links": [links[busiest]]}},
        "Label the busiest node": {"patch": {"nodes": [{"id": hub, "labels": {"zone": "new"}}]}},
        "Mark the busiest node as down": {"patch": {"unavailable": {"nodes": [hub]}}},
    }


def _compared(theirs: float | None, ours: float | None, decimals: int) -> list[str]:
    if theirs is None or ours is None:
        return ["", ""]
    return [f"{theirs:,.{decimals}f} / {ours:,.{decimals}f}", f"{ours / theirs:.3f}"]


def _call_rows(flags: argparse.Namespace, deployments: int) -> Iterator[list[str]]:
    problem = _problem(flags.sites, deployments * flags.chains)
    [solution] = solve(problem, SolverOptions(algorithm="first_fit", objectives=["latency"])).solutions
    placement = expand(problem, solution).placement
    with tempfile.TemporaryDirectory(prefix="chainplace-") as folder:
        sides = [(flags.baseline, f"sqlite:///{folder}/theirs.db"), (HERE, f"sqlite:///{folder}/ours.db")]
        engine = connect(sides[0][1])
        with engine.begin() as connection:
            _store(connection, problem, placement, flags.chains)
        engine.dispose()
        shutil.copy(f"{folder}/theirs.db", f"{folder}/ours.db")
        for side, url in sides:
            run_in(side, _MIGRATE, {"url": url})
        for name, call in _calls(problem, placement, flags.repair_s).items():
            theirs, ours = (
                run_in(side, _CALL, call | {"url": url, "id": TOPOLOGY_ID})[0] for side, url in sides
            )
            cells = map(_compared, theirs, ours, (2, 3, 0))
            yield [name, *(cell for pair in cells for cell in pair)]


def _group_row(baseline: Path, groups: int) -> list[object]:
    """All requests cross one link, which is in every risk group."""
    names = [f"r{number}" for number in range(max(1, groups // 10))]
    link = {"id": "ab", "source": "a", "target": "b", "delay_ms": 1}
    link["risk_groups"] = [f"g{number}" for number in range(groups)]
    request = {"source": "a", "target": "b", "bandwidth_mbps": 1, "chain": []}
    problem = {
        "topology": {"nodes": [{"id": "a"}, {"id": "b"}], "links": [link]},
        "requests": [request | {"id": name} for name in names],
    }
    placement = {"routes": [{"request": name, "instances": [], "segments": [["ab"]]} for name in names]}
    job = {"problem": problem, "placement": placement}
    theirs, ours = (run_in(side, _GROUPS, job)[0] for side in (baseline, HERE))
    return [f"{groups:,}", f"{len(names):,}", *_compared(theirs, ours, 2)]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.many_deployments", description=__doc__)
    parser.add_argument("baseline", type=checkout, help="the folder of the checkout to compare with")
    parser.add_argument("--sites", type=positive(int), default=500)
    parser.add_argument("--deployments", type=positive(int), nargs="+", default=[200, 2000])
    parser.add_argument("--chains", type=positive(int), default=3, help="in each deployment")
    parser.add_argument("--repair-s", type=positive(float), default=10)
    parser.add_argument("--risk-groups", type=positive(int), nargs="+", default=[5000, 10000])
    flags = parser.parse_args(arguments)
    for deployments in flags.deployments:
        title = f"{deployments:,} deployments on {flags.sites} sites"
        print_table(title, HEADER, _call_rows(flags, deployments))
    rows = (_group_row(flags.baseline, groups) for groups in flags.risk_groups)
    print_table("The ten worst failures of a solution", GROUPS_HEADER, rows)


if __name__ == "__main__":
    main()
