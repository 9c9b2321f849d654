"""A placement as Kubernetes Deployments, each pinned to its server."""

from app.exports.kubernetes.export import KubernetesExport, Qos, to_kubernetes

__all__ = ["KubernetesExport", "Qos", "to_kubernetes"]
