"""A throwaway Kubernetes control plane on free loopback ports. With no kubelet, pods are bound but never run."""

import json
import os
import subprocess
from contextlib import ExitStack, contextmanager

from tests.support.processes import Process, free_port, wait_until
from tests.support.servers import find_program

TOKEN = "only-for-this-test"


class Cluster:
    def __init__(self, folder):
        self.folder = folder
        self._kubectl = find_program("kubectl")
        self._environment = os.environ | {
            "PATH": f"{self._kubectl.parent}{os.pathsep}{os.environ['PATH']}",
            "KUBECONFIG": str(folder / "kubeconfig"),
            "KUBECACHEDIR": str(folder / "cache"),
            "NO_PROXY": "127.0.0.1",
        }

    def run(self, command, document=None, *, check=True):
        """A line of shell, with the document as its input."""
        options = {"input": json.dumps(document), "env": self._environment, "cwd": self.folder}
        done = subprocess.run(command, shell=True, capture_output=True, text=True, **options)
        assert done.returncode == 0 or not check, done.stderr
        return done.stdout

    def add_nodes(self, nodes):
        """Each is a name, its labels and its allocatable resources."""
        ready = [{"type": "Ready", "status": "True"}]
        items = [
            {
                "apiVersion": "v1",
                "kind": "Node",
                "metadata": {"name": name, "labels": {"kubernetes.io/hostname": name} | labels},
                "status": {"conditions": ready, "allocatable": {"pods": "250"} | amounts},
            }
            for name, labels, amounts in nodes
        ]
        self.run("kubectl create --validate=false -f -", {"apiVersion": "v1", "kind": "List", "items": items})

    def pods(self, selector):
        """Those that were told to stop are ended first, as a kubelet would."""
        pods = json.loads(self.run(f"kubectl get pods -l {selector} -o json"))["items"]
        if stopping := [pod["metadata"]["name"] for pod in pods if "deletionTimestamp" in pod["metadata"]]:
            self.run(
                f"kubectl delete pods --force --grace-period=0 --ignore-not-found --wait=false {' '.join(stopping)}"
            )
        return [pod for pod in pods if pod["metadata"]["name"] not in stopping]


@contextmanager
def control_plane(folder):
    cluster = Cluster(folder)
    store, peer, api = (f"127.0.0.1:{free_port()}" for _ in range(3))
    server = {"server": f"https://{api}", "certificate-authority": str(folder / "certs/apiserver.crt")}
    config = {
        "apiVersion": "v1",
        "kind": "Config",
        "clusters": [{"name": "test", "cluster": server}],
        "users": [{"name": "test", "user": {"token": TOKEN}}],
        "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
        "current-context": "test",
    }
    (folder / "kubeconfig").write_text(json.dumps(config))
    (folder / "tokens.csv").write_text(f"{TOKEN},admin,admin,system:masters\n")
    cluster.run("openssl ecparam -name prime256v1 -genkey -noout -out accounts.key")
    with ExitStack() as running:

        def start(program, flags):
            process = Process([find_program(program), *flags.split()], folder / f"{program}.log", cwd=folder)
            running.callback(process.wait)
            running.callback(process.kill)
            return process

        start(
            "etcd",
            f"--data-dir=etcd --unsafe-no-fsync --listen-client-urls=http://{store} --listen-peer-urls=http://{peer} "
            f"--advertise-client-urls=http://{store} --initial-advertise-peer-urls=http://{peer} "
            f"--initial-cluster=default=http://{peer}",
        )
        start(
            "kube-apiserver",
            f"--etcd-servers=http://{store} --bind-address=127.0.0.1 --advertise-address=127.0.0.1 "
            f"--secure-port={api.partition(':')[2]} --cert-dir=certs --token-auth-file=tokens.csv "
            "--service-account-key-file=accounts.key --service-account-signing-key-file=accounts.key "
            f"--service-account-issuer=https://{api} --service-cluster-ip-range=10.0.0.0/24 "
            "--endpoint-reconciler-type=none --disable-admission-plugins=ServiceAccount,TaintNodesByCondition",
        ).wait_until(lambda: cluster.run("kubectl get --raw /readyz", check=False) == "ok", timeout_s=120)
        client = "--kubeconfig=kubeconfig --leader-elect=false --secure-port=0"
        start("kube-scheduler", client)
        start(
            "kube-controller-manager",
            f"{client} --controllers=deployment,replicaset,garbagecollector --kube-api-qps=500",
        )
        wait_until(
            lambda: cluster.run("kubectl get namespace default", check=False), what="the default namespace"
        )
        yield cluster
