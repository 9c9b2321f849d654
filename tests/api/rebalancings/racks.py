"""A rack of servers with adopted instances, and the calls of a rebalancing."""

from app.settings import Settings
from app.store import queue
from tests.api.deployments.calling import PATH
from tests.api.deployments.lines import flow, link, network, server
from workers.run import run_job

VNFS = [{"id": f"c{cpu}", "resources": {"cpu": cpu}} for cpu in range(1, 9)]
FEWEST = {"weights": {"servers": 1}}


class Rack:
    """Servers of 8 cores. Each of `deployments` is a pair of cores and the number of their server."""

    def __init__(self, api, *deployments, servers=3):
        self.api = api
        hosts = [server(f"s{number}", "a", 8) for number in range(servers)]
        self.id = network(api, link("ab"), link("spare", delay_ms=3), servers=hosts)
        self.path = f"/v1/topologies/{self.id}"
        self.deployments = [self.adopt(cpu, at) for cpu, at in deployments]

    def adopt(self, cpu, at, **more):
        placement = {"instances": [{"id": "vm", "vnf": f"c{cpu}", "server": f"s{at}"}]}
        return self._adopt(vnfs=VNFS, placement=placement, **more)

    def adopt_flow(self, mbps, over, **more):
        placement = {"routes": [{"request": "r", "instances": [], "segments": [[over]]}]}
        return self._adopt(requests=[flow("r", mbps)], placement=placement, **more)

    def _adopt(self, **body):
        return self.api.call("POST", PATH, {"adopt": {"topology_id": self.id} | body}, 201)

    def cpu(self):
        return [each["reserved"]["cpu"] for each in self.api.read(f"{self.path}/usage")["servers"]]

    def submit(self, headers=None, **options):
        body = {"time_limit_s": 0.1} | options
        return (
            "/v1/rebalancings/"
            + self.api.call("POST", f"{self.path}/rebalancings", body, 202, headers=headers)["id"]
        )

    def work(self):
        with self.api.engine.connect() as connection:
            job_id = queue.oldest_queued(connection)
        run_job(self.api.engine, Settings(threads=1), job_id)

    def plan(self, **options):
        path = self.submit(**options)
        self.work()
        return path

    def advance(self, path, key=None):
        return self.api.call("POST", f"{path}/advance", headers=key and {"Idempotency-Key": key})


def state(rebalancing):
    return rebalancing["status"], rebalancing["steps_done"], bool(rebalancing["pending"])
