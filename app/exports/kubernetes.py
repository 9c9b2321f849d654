"""A placement as Kubernetes Deployments, each pinned to its server."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal

from app.exports.caveats import Caveat, caveat, traffic_caveats
from app.exports.hosts import HostLabel, host_labels
from app.exports.names import is_label_value, label_value, legal_name
from app.exports.quantities import IN_GIB, container_resources, is_carried
from solvers.chains import Placement, Problem
from solvers.chains.model.placement import Instance
from solvers.chains.model.problem import Vnf
from solvers.validation import FieldError, Model, refuse

HOSTNAME = "kubernetes.io/hostname"
# `.invalid` never resolves, whereas a bare name would run whatever a public registry has under it.
_NO_REGISTRY = "no-image.invalid"


class KubernetesExport(Model):
    """One Deployment for each instance."""

    format: Literal["kubernetes"]
    """Which export this is."""
    manifest: dict[str, Any]
    """A Kubernetes `List`, for `kubectl apply`."""
    selector: str
    """The label selector of these Deployments, for `kubectl apply --prune`."""
    warnings: list[Caveat]
    """What the manifest can't carry, and what was assumed."""


def to_kubernetes(problem: Problem, placement: Placement, deployment_id: str) -> KubernetesExport:
    hosts = host_labels(problem, placement, HOSTNAME)
    refuse(_hostname_errors(hosts))
    hostnames = {host.server: host.value or label_value(host.server) for host in hosts}
    used = {instance.vnf for instance in placement.instances}
    vnfs = {vnf.id: vnf for vnf in problem.vnfs if vnf.id in used}
    roles = {
        instance: {"chainplace/service": placed.id, "chainplace/function": function}
        for placed in placement.network_services
        for function, instance in placed.functions.items()
    }
    items = [
        _deployment(
            instance,
            vnfs[instance.vnf],
            hostnames[instance.server],
            deployment_id,
            roles.get(instance.id, {}),
        )
        for instance in placement.instances
    ]
    return KubernetesExport(
        format="kubernetes",
        manifest={"apiVersion": "v1", "kind": "List", "items": items},
        selector=f"chainplace/deployment={label_value(deployment_id)}",
        warnings=[*traffic_caveats(placement), *_caveats(list(vnfs.values()), hosts)],
    )


def _deployment(
    instance: Instance, vnf: Vnf, hostname: str, deployment_id: str, role: dict[str, str]
) -> dict[str, Any]:
    name = legal_name(vnf.id, deployment_id, instance.id, instance.server)
    labels = {
        "app.kubernetes.io/name": label_value(vnf.id),
        "app.kubernetes.io/instance": name,
        "app.kubernetes.io/managed-by": "chainplace",
        "chainplace/deployment": label_value(deployment_id),
    }
    ids = {"chainplace/instance": instance.id, "chainplace/vnf": vnf.id, "chainplace/server": instance.server}
    ids |= role
    container = {
        "name": "vnf",
        "image": vnf.image or f"{_NO_REGISTRY}/{legal_name(vnf.id)}",
        "resources": container_resources(vnf.resources),
    }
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


def _hostname_errors(hosts: Sequence[HostLabel]) -> Iterator[FieldError]:
    for host in hosts:
        if host.value is not None and not is_label_value(host.value):
            detail = (
                f"server {host.server!r} has the hostname {host.value!r}, which no Kubernetes node can have"
            )
            yield FieldError(host.pointer, detail)


def _caveats(vnfs: Sequence[Vnf], hosts: Sequence[HostLabel]) -> Iterator[Caveat]:
    amounts = [(name, amount) for vnf in vnfs for name, amount in vnf.resources.items() if amount]
    yield from caveat(
        "missing_image",
        "These VNF types have no `image` in the catalogue. Their pods won't start until you set one.",
        (vnf.id for vnf in vnfs if vnf.image is None),
    )
    yield from caveat(
        "hostname",
        f"No node can be named as these servers are. Label them with {HOSTNAME!r}, or their pods stay pending.",
        (host.server for host in hosts if host.value is None and not is_label_value(host.server)),
    )
    yield from caveat(
        "units", "These resources are taken to be in GiB.", (name for name, _ in amounts if name in IN_GIB)
    )
    yield from caveat(
        "resources",
        "Kubernetes can't be asked for these resources, so they are left out.",
        (name for name, amount in amounts if not is_carried(name, amount)),
    )
