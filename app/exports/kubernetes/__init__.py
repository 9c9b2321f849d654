"""Exports a placement as Kubernetes Deployments, each pinned to its server, with the commands that apply them."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Mapping
from typing import Any, Literal, NamedTuple

from app.exports.caveats import Caveat, caveat, traffic_caveats
from app.exports.kubernetes import checks
from app.exports.kubernetes.checks import HOSTNAME
from app.exports.kubernetes.quantities import carried, container_resources
from app.exports.names import host_labels, label_value, legal_name
from solvers.chains import Placement, Problem
from solvers.chains.model.changes import changes
from solvers.chains.model.placement import Instance
from solvers.chains.model.problem import Vnf
from solvers.chains.model.situation import PODS
from solvers.chains.tracing.usage import exceeds
from solvers.validation import FieldError, Model, refuse

Qos = Literal["burstable", "guaranteed"]

# `.invalid` never resolves, whereas a bare name would run whatever a public registry has under it.
_NO_REGISTRY = "no-image.invalid"


class KubectlCommands(Model):
    """The kubectl commands that apply the export, in the order to run them. Those with `-f -` read the manifest."""

    make_room: str | None
    """Stops the old pods whose resources the new pods need. It is null if old and new pods fit side by side."""
    start: str | None
    """Starts the new pods. It is null if the placement has no instance."""
    stop_the_rest: str
    """Stops the pods that are not in the manifest. Run it once the routes are switched."""
    release: str
    """Stops all the deployment's pods. Run it when the deployment is released."""


class ClusterManifest(Model):
    """The part of an export that belongs to one cluster. Run its commands against that cluster."""

    cluster: str
    """The value of the cluster label."""
    manifest: dict[str, Any]
    commands: KubectlCommands


class KubernetesExport(Model):
    """A placement as Kubernetes objects, with one Deployment for each instance."""

    format: Literal["kubernetes"]
    """The format of this export."""
    manifest: dict[str, Any]
    """A Kubernetes `List`, for `kubectl apply`."""
    selector: str
    """The label selector of these Deployments, for `kubectl apply --prune`."""
    commands: KubectlCommands
    clusters: list[ClusterManifest] | None = None
    """With `cluster_label`: a manifest and commands for each cluster that has pods to run or to stop."""
    warnings: list[Caveat]
    """Warnings about what the manifest can't express, and about what was assumed."""


def to_kubernetes(
    problem: Problem,
    placement: Placement,
    deployment_id: str,
    qos: Qos = "burstable",
    *,
    cluster_label: str | None = None,
    namespace: str | None = None,
) -> KubernetesExport:
    """Translates a valid placement. Raises InputError, with pointers into the problem.

    Names derive from `deployment_id`. Pass the same id after a re-plan, so that unchanged instances keep their names.
    """
    hosts = host_labels(problem, placement, HOSTNAME)
    used = {instance.vnf for instance in placement.instances}
    refuse(checks.refusals(problem.vnfs, used, hosts))
    hostnames = {host.server: host.value or label_value(host.server) for host in hosts}
    vnfs = {vnf.id: vnf for vnf in problem.vnfs if vnf.id in used}
    guaranteed = {name for name, vnf in vnfs.items() if qos == "guaranteed" or vnf.single_numa}
    containers = {name: _container(vnf, name in guaranteed) for name, vnf in vnfs.items()}
    taints = {server.id: server.taints for server in problem.topology.servers}

    def pod(instance: Instance) -> dict[str, Any]:
        spec = {
            "nodeSelector": {HOSTNAME: hostnames[instance.server]},
            "containers": [containers[instance.vnf]],
        }
        needed = list(filter(None, map(checks.toleration_of, taints[instance.server])))
        return spec | {"tolerations": needed} if needed else spec

    roles = {
        instance: {"chainplace/service": placed.id, "chainplace/function": function}
        for placed in placement.network_services
        for function, instance in placed.functions.items()
    }
    items = [
        _deployment(each, pod(each), deployment_id, roles.get(each.id, {})) for each in placement.instances
    ]
    for item in items if namespace else ():
        item["metadata"]["namespace"] = namespace
    selector = f"chainplace/deployment={label_value(deployment_id)}"
    waiting, in_the_way = _crowding(problem, placement)
    no_room = caveat(
        "no_room_to_start",
        "These instances don't all fit beside the old ones on their servers, so make-before-break would wait for ever. "
        "Run `commands.make_room` first, which interrupts the traffic of the pods that it stops.",
        (instance.id for instance in waiting),
    )
    nothing = caveat(
        "no_instances",
        "There is nothing to apply, so `kubectl apply` would fail and leave old pods running. Run "
        "`commands.stop_the_rest`.",
        [] if items else [deployment_id],
    )
    on_host = Counter(hostnames.values())
    alike = caveat(
        "shared_hostname",
        "These servers have the same hostname, so one manifest would put their pods on one node. Export with "
        "`cluster_label`, and apply each of the `clusters` to its own cluster.",
        (server for server, name in hostnames.items() if on_host[name] > 1),
    )
    of_the_types = checks.caveats(list(vnfs.values()), hosts, guaranteed)

    def applying(servers: Container[str]) -> dict[str, Any]:
        """Returns the manifest and the commands for some servers."""
        own = [item for item, each in zip(items, placement.instances, strict=True) if each.server in servers]
        stopped = [_name(each, deployment_id) for each in in_the_way if each.server in servers]
        commands = _commands(selector, namespace, stopped, has_items=bool(own))
        return {"manifest": {"apiVersion": "v1", "kind": "List", "items": own}, "commands": commands}

    clusters = _servers_by_cluster(problem, placement, cluster_label).items() if cluster_label else None
    return KubernetesExport(
        format="kubernetes",
        selector=selector,
        **applying({server.id for server in problem.topology.servers}),
        clusters=None
        if clusters is None
        else [ClusterManifest(cluster=name, **applying(each)) for name, each in clusters],
        warnings=[
            *traffic_caveats(placement),
            *of_the_types,
            *checks.host_caveats(placement, taints),
            *_too_many_pods(problem, placement),
            *alike,
            *no_room,
            *nothing,
        ],
    )


def _servers_by_cluster(problem: Problem, placement: Placement, label: str) -> dict[str, set[str]]:
    """Groups the servers of the placement, and of the one that it replaces, by the value of a label."""
    hosts = host_labels(problem, placement, label)
    refuse(
        FieldError(host.pointer, f"server {host.server!r} has no label {label!r}, so its cluster is unknown")
        for host in hosts
        if host.value is None
    )
    hosts += host_labels(problem, problem.previous.placement, label) if problem.previous else []
    servers = defaultdict[str, set[str]](set)
    for host in (each for each in hosts if each.value is not None):
        servers[str(host.value)].add(host.server)
    return dict(sorted(servers.items()))


def _too_many_pods(problem: Problem, placement: Placement) -> Iterable[Caveat]:
    """Warns of servers over their limit on pods, which a plan respects only under the rule `count_pods`."""
    pods = Counter(instance.server for instance in placement.instances)
    held = problem.reserved.servers
    return caveat(
        "pod_limit",
        "These servers get more pods than they have room for, so some pods stay pending. Plan again with the rule "
        "`count_pods`, or give every VNF type the resource `pods`.",
        (
            server.id
            for server in problem.topology.servers
            if pods[server.id]
            and exceeds(pods[server.id] + held.get(server.id, {}).get(PODS, 0), server.resources.get(PODS))
        ),
    )


def _commands(
    selector: str, namespace: str | None, in_the_way: list[str], *, has_items: bool
) -> KubectlCommands:
    """Builds the kubectl commands. Nothing is quoted, because names and label values hold no shell characters."""
    kubectl = f"kubectl --namespace {namespace}" if namespace else "kubectl"
    release = f"{kubectl} delete deployments -l {selector}"
    prune = f"{kubectl} apply -f - --prune --prune-allowlist=apps/v1/Deployment -l {selector}"
    return KubectlCommands(
        make_room=f"{kubectl} delete deployments --ignore-not-found {' '.join(in_the_way)}"
        if in_the_way
        else None,
        start=f"{kubectl} apply -f -" if has_items else None,
        stop_the_rest=prune if has_items else release,
        release=release,
    )


def _name(instance: Instance, deployment_id: str) -> str:
    return legal_name(instance.vnf, deployment_id, instance.id, instance.server)


def _container(vnf: Vnf, is_guaranteed: bool) -> dict[str, Any]:
    return {
        "name": "vnf",
        "image": checks.image_of(vnf) or f"{_NO_REGISTRY}/{legal_name(vnf.id)}",
        "resources": container_resources(vnf.resources, is_guaranteed=is_guaranteed),
    }


def _deployment(
    instance: Instance, pod: dict[str, Any], deployment_id: str, role: dict[str, str]
) -> dict[str, Any]:
    name = _name(instance, deployment_id)
    labels = {
        "app.kubernetes.io/name": label_value(instance.vnf),
        "app.kubernetes.io/instance": name,
        "app.kubernetes.io/managed-by": "chainplace",
        "chainplace/deployment": label_value(deployment_id),
    }
    ids = {
        "chainplace/instance": instance.id,
        "chainplace/vnf": instance.vnf,
        "chainplace/server": instance.server,
    }
    ids |= role | ({} if instance.numa is None else {"chainplace/numa": str(instance.numa)})
    return {
        "apiVersion": "apps/v1",
        "kind": "Deployment",
        "metadata": {"name": name, "labels": labels, "annotations": ids},
        "spec": {
            "replicas": 1,
            # A rolling update would need room for a second pod, which nobody has reserved.
            "strategy": {"type": "Recreate"},
            "selector": {"matchLabels": {"app.kubernetes.io/instance": name}},
            "template": {
                "metadata": {"labels": labels, "annotations": ids},
                "spec": pod,
            },
        },
    }


class _Crowding(NamedTuple):
    waiting: list[Instance]
    """The new instances on servers that can't hold both old and new pods. Kubernetes decides which pods wait."""
    in_the_way: list[Instance]
    """The old instances that are to be stopped on the servers that are too full."""


def _crowding(problem: Problem, placement: Placement) -> _Crowding:
    """Finds the servers on which a re-plan's new pods can't start until old pods have stopped."""
    if problem.previous is None:
        return _Crowding([], [])
    work = changes(problem.previous.placement, placement)
    sizes = {vnf.id: vnf.resources for vnf in problem.vnfs}
    offered = {server.id: server.resources for server in problem.topology.servers}
    taken = defaultdict[tuple[str, str], float](float)

    def take(instances: Iterable[Instance], by_type: Mapping[str, Mapping[str, float]]) -> None:
        for instance in instances:
            resources = by_type.get(instance.vnf, {})
            if PODS in offered.get(instance.server, ()):
                taken[instance.server, PODS] += resources.get(PODS, 1)
            for name in carried(resources):
                taken[instance.server, name] += resources[name]

    take(placement.instances, sizes)
    take(work.stop, sizes | problem.previous.former_resources)
    held = problem.reserved.servers
    full = {
        server
        for (server, name), amount in taken.items()
        if server in offered
        and exceeds(amount + held.get(server, {}).get(name, 0), offered[server].get(name, 0))
    }
    full &= {each.server for each in work.start} & {each.server for each in work.stop}
    return _Crowding(*([each for each in part if each.server in full] for part in (work.start, work.stop)))
