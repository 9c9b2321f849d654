"""The manifest, and the commands that apply it."""

from typing import Any, Literal

from app.exports.caveats import Caveat, caveat, traffic_caveats
from app.exports.hosts import host_labels
from app.exports.kubernetes import checks
from app.exports.kubernetes.checks import HOSTNAME
from app.exports.kubernetes.quantities import container_resources
from app.exports.kubernetes.room import crowding
from app.exports.names import label_value, legal_name
from solvers.chains import Placement, Problem
from solvers.chains.model.placement import Instance
from solvers.chains.model.problem import Vnf
from solvers.validation import Model, refuse

Qos = Literal["burstable", "guaranteed"]

# `.invalid` never resolves, whereas a bare name would run whatever a public registry has under it.
_NO_REGISTRY = "no-image.invalid"


class KubectlCommands(Model):
    """In the order in which to run them. Those with `-f -` read the manifest."""

    make_room: str | None
    """Stops old pods whose room the new ones need. Null if all fit side by side."""
    start: str | None
    """Starts what is new. Null if there is no instance."""
    stop_the_rest: str
    """Once the routes are switched: stops the pods that the manifest doesn't have."""
    release: str
    """When the deployment is released: stops them all."""


class KubernetesExport(Model):
    """One Deployment for each instance."""

    format: Literal["kubernetes"]
    """Which export this is."""
    manifest: dict[str, Any]
    """A Kubernetes `List`, for `kubectl apply`."""
    selector: str
    """The label selector of these Deployments, for `kubectl apply --prune`."""
    commands: KubectlCommands
    warnings: list[Caveat]
    """What the manifest can't carry, and what was assumed."""


def to_kubernetes(problem: Problem, placement: Placement, deployment_id: str, qos: Qos) -> KubernetesExport:
    hosts = host_labels(problem, placement, HOSTNAME)
    used = {instance.vnf for instance in placement.instances}
    refuse(checks.refusals(problem.vnfs, used, hosts))
    hostnames = {host.server: host.value or label_value(host.server) for host in hosts}
    vnfs = {vnf.id: vnf for vnf in problem.vnfs if vnf.id in used}
    is_guaranteed = qos == "guaranteed"
    containers = {name: _container(vnf, is_guaranteed) for name, vnf in vnfs.items()}
    roles = {
        instance: {"chainplace/service": placed.id, "chainplace/function": function}
        for placed in placement.network_services
        for function, instance in placed.functions.items()
    }
    items = [
        _deployment(each, containers[each.vnf], hostnames[each.server], deployment_id, roles.get(each.id, {}))
        for each in placement.instances
    ]
    selector = f"chainplace/deployment={label_value(deployment_id)}"
    waiting, in_the_way = crowding(problem, placement)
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
    of_the_types = checks.caveats(list(vnfs.values()), hosts, is_guaranteed=is_guaranteed)
    return KubernetesExport(
        format="kubernetes",
        manifest={"apiVersion": "v1", "kind": "List", "items": items},
        selector=selector,
        commands=_commands(
            selector, [_name(each, deployment_id) for each in in_the_way], has_items=bool(items)
        ),
        warnings=[*traffic_caveats(placement), *of_the_types, *no_room, *nothing],
    )


def _commands(selector: str, in_the_way: list[str], *, has_items: bool) -> KubectlCommands:
    """Names and label values hold nothing that a shell would read."""
    release = f"kubectl delete deployments -l {selector}"
    prune = f"kubectl apply -f - --prune --prune-allowlist=apps/v1/Deployment -l {selector}"
    return KubectlCommands(
        make_room=f"kubectl delete deployments --ignore-not-found {' '.join(in_the_way)}"
        if in_the_way
        else None,
        start="kubectl apply -f -" if has_items else None,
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
    instance: Instance, container: dict[str, Any], hostname: str, deployment_id: str, role: dict[str, str]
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
    ids |= role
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
                "spec": {"nodeSelector": {HOSTNAME: hostname}, "containers": [container]},
            },
        },
    }
