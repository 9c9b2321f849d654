"""For the chaos run: callers who deploy, hold, confirm, release and drain, and an audit of the books."""

import math
import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import cycle
from random import Random
from typing import Any

import httpx

from benchmarks.installation import Client

Json = dict[str, Any]
Books = defaultdict[str, float]

CPU = 4
MBPS = 10
_SERVER_CPU = 16
_LINK_MBPS = 100
_NODES = ("a", "b", "c")
_TOPOLOGY = {
    "nodes": [{"id": node} for node in _NODES],
    "servers": [{"id": node, "node": node, "resources": {"cpu": _SERVER_CPU}} for node in _NODES],
    "links": [
        {
            "id": a + b,
            "source": a,
            "target": b,
            "delay_ms": 1,
            "capacity_mbps": _LINK_MBPS,
            "duplex": "shared",
        }
        for a, b in ("ab", "bc", "ac")
    ],
}
_VNFS = [{"id": "fw", "resources": {"cpu": CPU}, "capacity_mbps": MBPS}]
_PATIENCE_S = 120
_PAUSE_S = 1.0  # their jobs are urgent, and would leave the others no time


class _Caller:
    """Has a new topology. It repeats a call, with its key, until one of the APIs at `urls` answers it."""

    def __init__(self, urls: Callable[[], Sequence[str]]) -> None:
        self._urls = urls
        self.calls = 0
        self._topology_id = self._call("POST", "/topologies", _TOPOLOGY)["id"]

    def _standing(self) -> dict[str, Json]:
        listed = self._call("GET", f"/deployments?topology_id={self._topology_id}&limit=100")["items"]
        return {each["id"]: self._call("GET", f"/deployments/{each['id']}") for each in listed}

    def _faults_in_books(self, standing: dict[str, Json]) -> Iterator[str]:
        needed, claimed = Books(float), Books(float)
        for each in standing.values():
            beside = standing[each["replaces"]] if each["status"] == "pending" else None
            for *_, place, amount in _uses(each) - (_uses(beside) if beside else set()):
                needed[place] += amount
            for server, held in each["reserved"]["servers"].items():
                claimed[server] += held["cpu"]
            for channel in each["reserved"]["channels"]:
                claimed[channel["link"]] += channel["mbps"]
        usage = self._call("GET", f"/topologies/{self._topology_id}/usage")
        books = [(each["id"], each["reserved"]["cpu"], _SERVER_CPU) for each in usage["servers"]]
        books += [(each["link"], each["reserved_mbps"], _LINK_MBPS) for each in usage["channels"]]
        for place, reserved, capacity in books:
            if reserved > capacity or not all(
                math.isclose(reserved, each[place]) for each in (needed, claimed)
            ):
                yield f"{place}: {reserved} of {capacity} booked, {claimed[place]} claimed, {needed[place]} needed"

    def _fresh(self, draw: Random, name: str) -> Json:
        return {"topology_id": self._topology_id, "vnfs": _VNFS, "requests": [_request(draw, name)]}

    def _deploy(self, plan: Json, **more: Any) -> Any:
        return self._call(
            "POST", "/deployments", {"plan": plan, "selection": {"weights": {"latency": 1}}} | more
        )

    def _call(self, method: str, path: str, body: Json | None = None) -> Any:
        headers = {"Idempotency-Key": uuid.uuid4().hex}
        deadline = time.monotonic() + _PATIENCE_S
        self.calls += 1
        while time.monotonic() < deadline:
            for url in self._urls():
                with suppress(httpx.TransportError), Client(url) as client:
                    response = client.request(method, path, json=body, headers=headers)
                    answer = response.json() if response.content else {}
                    if response.is_success or answer["code"] in (
                        "does_not_fit",
                        "capacity_conflict",
                        "not_found",
                    ):
                        return answer
                    if response.status_code != 503 and answer["code"] != "no_front":
                        response.raise_for_status()
            time.sleep(0.1)
        raise TimeoutError(f"{method} {path} got no answer in {_PATIENCE_S} s")


class Orchestrators(_Caller):
    """They edit one shared deployment, and each has one of its own."""

    def __init__(self, urls: Callable[[], Sequence[str]]) -> None:
        super().__init__(urls)
        self._shared = self._deploy(self._fresh(Random(0), "first"))["id"]
        self._added = {"first"}
        self._own: set[str] = set()

    def play(self, seed: int, done: threading.Event) -> None:
        """It leaves its last deployment, and perhaps a pending one, for the audit."""
        draw = Random(seed)
        own: list[str] = []
        while True:
            name = uuid.uuid4().hex
            is_added = self._edit_shared(added_requests=[_request(draw, name)])
            self._release(own)
            own = self._move(draw)
            if done.wait(_PAUSE_S):
                self._added.update([name] * is_added)
                self._own.update(own)
                return
            if is_added:
                self._edit_shared(removed_requests=[name])

    def faults(self) -> Iterator[str]:
        standing = self._standing()
        shared = [each for each in standing.values() if each["lineage_id"] == self._shared]
        if (
            len(shared) != 1
            or {route["request"] for route in shared[0]["placement"]["routes"]} != self._added
        ):
            yield "the shared lineage does not have exactly the chains that were added to it"
        if standing.keys() - {each["id"] for each in shared} != self._own:
            yield "the deployments are not those that their callers know of"
        yield from self._faults_in_books(standing)

    def _move(self, draw: Random) -> list[str]:
        """Deploy a chain, hold a change of it, and confirm that or not. Returns what stands, oldest first."""
        if not (active := self._deploy(self._fresh(draw, "own")).get("id")):
            return []
        change = {"replaces": active, "changed_requests": [_request(draw, "own")]}
        if not (pending := self._deploy(change, hold=True).get("id")):
            return [active]
        if draw.random() < 0.5:
            return [active, pending]
        return [self._call("POST", f"/deployments/{pending}/confirm")["id"]]

    def _release(self, own: list[str]) -> None:
        for name in reversed(own):
            self._call("DELETE", f"/deployments/{name}")

    def _edit_shared(self, **edits: Any) -> bool:
        return "id" in self._deploy({"replaces": self._shared, "keep_existing": True} | edits)


class Drainer(_Caller):
    """Adopts three chains on a network of its own, and drains one server after another. It audits after every step."""

    def __init__(self, urls: Callable[[], Sequence[str]]) -> None:
        super().__init__(urls)
        self.steps = 0
        self.faults: list[str] = []
        for node in _NODES:
            placement = {"instances": [{"id": "fw", "vnf": "fw", "server": _NODES[0]}]}
            self._call(
                "POST", "/deployments", {"adopt": self._fresh(Random(node), node) | {"placement": placement}}
            )

    def play(self, done: threading.Event) -> None:
        for server in cycle(_NODES):
            options = {"drain": {"servers": [server]}, "time_limit_s": 0.1}
            state = self._call("POST", f"/topologies/{self._topology_id}/rebalancings", options)
            path = f"/rebalancings/{state['id']}"
            while state["status"] == "planning":
                state = self._call("GET", f"{path}?wait=10")
            for number in range(len(state["steps"]) + 1):
                state = self._call("POST", f"{path}/advance")
                self.faults += self._audit(state, number, server)
                done.wait(_PAUSE_S / 10)
            self.steps += state["steps_done"]
            self._call("DELETE", path)
            if done.is_set():
                return

    def _audit(self, state: Json, confirmed: int, drained: str) -> Iterator[str]:
        is_last, standing = confirmed == len(state["steps"]), self._standing()
        if (state["status"], state["steps_done"]) != ("done" if is_last else "running", confirmed):
            yield f"{state['id']} is {state['status']} with {state['steps_done']} steps done, not {confirmed}"
        active = [each["placement"] for each in standing.values() if each["status"] == "active"]
        served = sorted(route["request"] for each in active for route in each["routes"])
        if served != sorted(_NODES) or len(standing) != len(active) + (not is_last):
            yield f"{state['id']} has dropped a chain, or has left a deployment behind"
        if is_last and any(each["server"] == drained for own in active for each in own["instances"]):
            yield f"{state['id']} has left an instance on {drained}"
        yield from self._faults_in_books(standing)


def _request(draw: Random, name: str) -> Json:
    source, target = draw.choices(_NODES, k=2)
    return {"id": name, "source": source, "target": target, "bandwidth_mbps": MBPS, "chain": ["fw"]}


def _uses(deployment: Json) -> set[tuple[str, int, str, float]]:
    """From its placement alone: by whom, which time, of what, and how much."""
    placement = deployment["placement"]
    uses: set[tuple[str, int, str, float]] = {
        (each["id"], 0, each["server"], CPU) for each in placement["instances"]
    }
    for route in placement["routes"]:
        links = [link for segment in route["segments"] for link in segment]
        uses |= {(route["request"], links[:at].count(link), link, MBPS) for at, link in enumerate(links)}
    return uses
