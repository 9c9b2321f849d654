"""Runs the commands for a network that runs: reads the files, calls the service, and has the answers printed."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from urllib.parse import quote

import typer

from app.cli import files, flags
from app.cli.client import Client, Json, ServiceError, connect
from app.cli.errors import BAD_INPUT, FAILED, fail
from app.cli.file_flags import files_beside, options_from, refuse_files_beside, refuse_unused
from app.cli.jobs import progress_bar, show_compiling, show_warnings
from app.cli.printing import print_heading, print_json
from app.cli.running import report
from app.figures import count
from app.formats.instances import InstanceOptions
from app.formats.parsing.documents import load_document
from app.formats.parsing.files import File
from app.formats.topology import TopologyOptions
from app.formats.topology.cluster.objects import is_cluster
from solvers.chains import Topology
from solvers.rebalancing import RebalancingOptions
from solvers.rebalancing.goal import check_options
from solvers.validation import InputError, parse

_POLL_S = 0.25
_FLAGS = {"/weights": "--weight", "/max_migrations": "--max-migrations", "/time_limit_s": "--time-limit"}
_FLAGS |= {
    f"/drain/{part}s": f"--drain-{part.replace('_', '-')}"
    for part in ("server", "link", "node", "risk_group")
}


@dataclass(frozen=True)
class _Network:
    """A topology, with its id if it is stored, and the fields with which to adopt its instances."""

    topology: Topology
    id: str | None
    adoption: Json | None


def adopt(context: typer.Context, url: str, as_json: bool) -> None:
    with _calling(url) as client:
        _, deployment = _store(client, _read(context, client))
    assert deployment is not None
    if as_json:
        print_json(deployment)
        return
    instances = deployment["placement"]["instances"]
    servers = count(len({each["server"] for each in instances}), "server")
    print_heading(
        f"Adopted {count(len(instances), 'instance')} on {servers}, as the deployment {deployment['id']}."
    )
    print_heading(
        f"To see what could be better: chainplace rebalance {deployment['topology_id']} --url {client.url}"
    )


def rebalance(context: typer.Context, url: str | None, options: Json, as_json: bool) -> None:
    with _calling(url) as client:
        network = _read(context, client)
        try:  # before anything is stored
            check_options(network.topology, parse(RebalancingOptions, options))
        except InputError as error:
            faults = [(each.pointer, each.detail) for each in error.errors]
            fail("a flag is not valid", flags.explain(faults, _FLAGS), status=BAD_INPUT)
        topology_id, _ = _store(client, network)
        rebalancing = _planned(client, client.post(f"/v1/topologies/{topology_id}/rebalancings", options))
    if rebalancing["status"] == "failed":
        fail(f"rebalancing {rebalancing['id']} failed", rebalancing["error"]["detail"].splitlines())
    if as_json:
        print_json(rebalancing)
        return
    report.print_plan(rebalancing)
    command = f"chainplace advance {rebalancing['id']} --url {client.url}"
    if url and rebalancing["steps"]:
        print_heading(f"To begin: {command} --to-step 1")
    if url and rebalancing["drain"]:
        print_heading(f"The drain lasts until: {command} --delete")


def advance(rebalancing_id: str, url: str, to_step: int | None, delete: bool, as_json: bool) -> None:
    path = f"/v1/rebalancings/{quote(rebalancing_id, safe='')}"
    with _calling(url) as client:
        if delete:
            client.delete(path)
            print_heading("The rebalancing is deleted. The steps that were confirmed stay.")
            return
        rebalancing = client.get(path)
        following = rebalancing["steps_done"] + 1 + bool(rebalancing["pending"])
        if (to_step or following) > following:
            fail(f"--to-step: the next step is {following}, and no step can be left out", status=BAD_INPUT)
        if (to_step or following) == following:
            # The key makes two commands that have seen the same state advance only once.
            pending = rebalancing["pending"]
            key = f"after {pending['id']}" if pending else f"hold {following}"
            rebalancing = client.post(f"{path}/advance", key=key)
            if rebalancing["status"] in ("ready", "running") and not rebalancing["pending"]:
                rebalancing = client.post(f"{path}/advance")  # the step was held before, and then deleted
    if as_json:
        print_json(rebalancing)
    else:
        report.print_progress(rebalancing, f"chainplace advance {rebalancing['id']} --url {client.url}")
    if rebalancing["status"] == "stale":
        fail(
            rebalancing["error"]["detail"],
            ["the confirmed steps stay; plan a new rebalancing, and delete this one"],
        )


@contextmanager
def _calling(url: str | None) -> Iterator[Client]:
    with connect(url) as client:
        try:
            yield client
        except ServiceError as error:
            if error.violations:
                advice = "if hosts are overcommitted, give each the cpu and ram that it may hand out"
                is_overfull = "the instances on server" in error.violations[0]
                fail("this can't be what runs", error.violations + [advice] * is_overfull, status=BAD_INPUT)
            details = flags.explain(error.errors, _FLAGS)
            status = BAD_INPUT if error.is_bad_input else FAILED
            fail("the call is not valid" if details else str(error), details, status=status)


def _read(context: typer.Context, client: Client) -> _Network:
    source, path, vnfs = (context.params[name] for name in ("network", "instances", "vnfs"))
    for_topology, for_instances = (
        options_from(context, TopologyOptions),
        options_from(context, InstanceOptions),
    )
    content = files.content_of(path) if path else b""
    if is_stored := source.startswith("top_") and not os.path.lexists(source):
        refuse_unused(for_topology, "a stored topology is used as it is")
        refuse_files_beside(files_beside(context), "a stored topology is used as it is")
        stored = client.get(f"/v1/topologies/{quote(source, safe='')}")
        topology = parse(Topology, {name: stored[name] for name in Topology.model_fields})
    elif path:
        topology = _new_topology(source, File(path, content), for_topology, files_beside(context))
    else:
        fail(
            "nothing runs on a new topology; give --instances, or the id of a stored topology",
            status=BAD_INPUT,
        )
    if not path:
        refuse_unused(for_instances, "there is no --instances")
        if vnfs:
            fail("--vnfs would have no effect: there is no --instances", status=BAD_INPUT)
    adoption = files.instances_in(path, content, for_instances, topology, vnfs) if path else None
    return _Network(topology, source if is_stored else None, adoption)


def _new_topology(source: str, instances: File, options: TopologyOptions, beside: Sequence[str]) -> Topology:
    """Reads a topology. A cluster's nodes are read together with the pods, as those that can't move are subtracted."""
    values: Json = {"pods": "adopt"} | options.model_dump(include=options.model_fields_set)
    # As a default, `pods` gives no warning for a file that has none.
    options = TopologyOptions.model_construct(options.model_fields_set, **values)
    content = instances.content if instances.name == source else files.content_if_file(source)
    is_with_nodes = _is_cluster(instances.content) and any(
        map(_is_cluster, [content, *map(files.content_of, beside)])
    )
    more = [instances] if is_with_nodes and instances.name not in (source, *beside) else []
    return files.topology_in(source, content, options, beside, already_read=more).topology


def _is_cluster(content: bytes | None) -> bool:
    with suppress(InputError):
        return content is not None and is_cluster(load_document(content))
    return False


def _store(client: Client, network: _Network) -> tuple[str, Json | None]:
    """Stores a topology that is new, and adopts any instances. If those are refused, the topology is deleted again."""
    topology_id = network.id or client.post("/v1/topologies", files.as_json(network.topology))["id"]
    if network.adoption is None:
        return topology_id, None
    try:
        deployment = client.post(
            "/v1/deployments", {"adopt": network.adoption | {"topology_id": topology_id}}
        )
    except ServiceError as error:
        if error.status and not network.id:
            client.delete(f"/v1/topologies/{topology_id}")
        raise
    show_warnings(deployment)
    return topology_id, deployment


def _planned(client: Client, rebalancing: Json) -> Json:
    """Waits for the search. Ctrl-C cancels it, which keeps the best plan so far."""
    path = f"/v1/rebalancings/{rebalancing['id']}"
    with progress_bar() as bar:
        task = bar.add_task("Waiting for a worker", total=None, counts="")

        def watch(rebalancing: Json, doing: str) -> Json:
            while rebalancing["status"] == "planning":
                progress = rebalancing["progress"]
                if compiling := progress["compiling"]:
                    show_compiling(bar, task, compiling["done"], compiling["total"])
                elif progress["evaluations"]:
                    counts = f"{progress['evaluations']:,} moves tried"
                    bar.update(
                        task, description=doing, total=1, completed=progress["fraction"], counts=counts
                    )
                rebalancing = client.get(path, wait=_POLL_S)
            return rebalancing

        try:
            return watch(rebalancing, "Searching")
        except KeyboardInterrupt:
            return watch(client.post(f"{path}/cancel"), "Stopping")
