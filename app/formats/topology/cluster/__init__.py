"""Servers from a Kubernetes cluster, as `kubectl get nodes,pods -o json` describes it."""
