"""A seeded series of an orchestrator's calls on one small network, with several deployments and PATCHes."""

import random
from collections import Counter
from itertools import count

from tests.api.walk import checks, drawing, oracles
from tests.api.walk.state import LISTS, SETTINGS, Network, Running, brought_by

PATH = "/v1/deployments"


class Walk:
    """It prints each re-plan with the state before it, so that a failure can be read without a debugger."""

    def __init__(self, api, seed):
        self.api = api
        self.draw = random.Random(seed)
        self.names = (f"r{number}" for number in count())
        self.network = Network(drawing.topology(self.draw))
        self.nodes = [each["id"] for each in self.network.topology["nodes"]]
        self.topology_id = api.call("POST", "/v1/topologies", self.network.topology, 201)["id"]
        self.seen = Counter()

    def step(self):
        steps = {self.deploy: 3 - len(self.network.running), self.patch: 2}
        if self.network.running:
            steps |= {self.edit: 5, self.fail_over: 3, self.reconfigure: 1, self.release: 0.5}
            steps |= {self.rebalance: 2, self.readopt: 0.5}
        self.draw.choices([*steps], [*steps.values()])[0]()
        self._check_books()

    def deploy(self):
        lists = {name: [] for name in LISTS}
        old = Running({"vnfs": drawing.vnfs(self.draw)} | lists | drawing.goals(self.draw))
        edits = drawing.with_groups(self.draw, old.plan, self._newcomers(self.draw.randint(2, 4)))
        plan = old.edited(edits) | {"topology_id": self.topology_id, "solver": drawing.solver(self.draw)}
        self._accept(old, edits, self.api.call("POST", PATH, {"plan": plan, "partial": True}, 201))

    def edit(self):
        old = self._any_running()
        self._replan(old, self._edits(old))

    def fail_over(self):
        old = self._any_running()
        edits = self._edits(old) if self.draw.random() < 0.2 else {}
        self._replan(old, edits | {"unavailable": drawing.outage(self.draw, self.network.topology)})

    def reconfigure(self):
        old = self._any_running()
        self._replan(old, drawing.settings(self.draw, old.plan, image=next(self.names)))

    def release(self):
        deployment = self._any_running().deployment
        self.api.call("DELETE", f"{PATH}/{deployment['id']}", status=204)
        del self.network.running[deployment["lineage_id"]]

    def readopt(self):
        """Releases a deployment and adopts its placement, which changes nothing unless the placement is not valid."""
        network, old = self.network, self._any_running()
        is_valid = not network.violations(old)
        self.api.call("DELETE", f"{PATH}/{old.deployment['id']}", status=204)
        del network.running[old.deployment["lineage_id"]]
        body = old.plan | {"topology_id": self.topology_id, "placement": old.placement}
        answer = self.api.post(PATH, json={"adopt": body}).json()
        assert is_valid == ("lineage_id" in answer), answer
        if is_valid:
            assert oracles.amounts(answer["reserved"]) == oracles.amounts(old.deployment["reserved"])
            network.running[answer["lineage_id"]] = Running(old.plan, answer, old.withdrawn)
            self.seen["adopted"] += 1

    def rebalance(self):
        """Takes the steps of a rebalancing, between which other calls may spoil it, and then deletes it."""
        options = drawing.rebalancing(self.draw, self.network.topology)
        rebalancings = f"/v1/topologies/{self.topology_id}/rebalancings"
        if options == {"drain": {"risk_groups": []}}:  # this asks for nothing
            assert [*self.api.faults(rebalancings, options)] == ["/weights"]
            return
        created = self.api.call("POST", rebalancings, options, 202)
        path, is_disturbed = f"/v1/rebalancings/{created['id']}", False
        print("rebalancing", self.network, options, plan := self.api.read(path, wait=60), sep="\n")
        assert plan["status"] in ("ready", "done"), plan["error"]
        self.seen["stuck"] += len(plan["stuck"])
        for _ in plan["steps"]:
            if not options.get("drain") and self.draw.random() < 0.3:
                self.draw.choice([self.deploy, self.patch, self.edit])()
                is_disturbed = True
            state = self.api.call("POST", f"{path}/advance")
            if state["status"] == "stale":
                assert is_disturbed, state["error"]
                break
            old = self.network.running[state["pending"]["lineage_id"]]
            self.seen.update(checks.side_by_side(self.network, old, old.after({}, state["pending"])))
            self._check_books(state["pending"])
            if self.draw.random() < 0.1:
                break
            answer = self.api.call("POST", f"{PATH}/{state['pending']['id']}/confirm")
            self.seen.update(checks.rebalanced(self.network, old, answer))
        self.api.call("DELETE", path, status=204)

    def patch(self):
        network = self.network
        were_valid = [each for each in network.running.values() if not network.violations(each)]
        edits = drawing.patch(self.draw, network.topology, next(self.names))
        response = self.api.patch(f"/v1/topologies/{self.topology_id}", json=edits)
        answer = response.json()
        if response.is_error:
            assert answer["code"] == "in_use"
            return
        network.topology, network.down = (
            {name: answer[name] for name in network.topology},
            answer["unavailable"],
        )
        for each in network.running.values():  # a server that gains cards has the running traffic reserved
            each.deployment["reserved"] = self.api.read(f"{PATH}/{each.deployment['id']}")["reserved"]
            oracles.check_reserved(each.deployment["reserved"], each.plan, network.topology, each.placement)
        for each in were_valid:
            is_affected = each.deployment["id"] in answer["affected_deployments"]
            # A link may have joined or left a risk group that only the deployment's own job named as down.
            if any(
                repr(g) not in str(network.topology) for g in (each.unavailable or {}).get("risk_groups", ())
            ):
                continue
            assert is_affected in {
                bool(network.violations(each, down)) for down in (None, each.unavailable)
            }, edits
            self.seen["affected"] += is_affected

    def _any_running(self):
        return self.draw.choice([*self.network.running.values()])

    def _newcomers(self, number):
        services = [drawing.service(self.draw, next(self.names), self.nodes)] * (self.draw.random() < 0.2)
        requests = [
            drawing.request(self.draw, next(self.names), self.nodes) for _ in range(number - len(services))
        ]
        return {"added_requests": requests, "added_network_services": services}

    def _edits(self, old):
        asked = self.draw.sample([*old.asked.values()], len(old.asked))
        edits = self._newcomers(self.draw.choice([1, 1, 2])) if self.draw.random() < 0.5 else {}
        if len(asked) > 1 and self.draw.random() < 0.15 * len(asked) - 0.2:
            edits["removed_requests"] = [asked.pop()["id"]]
        for each in asked[: self.draw.choice([0, 0, 1, 1, 2])]:
            name = f"changed_{LISTS['functions' in each]}"
            edits.setdefault(name, []).append(drawing.changed(self.draw, each, self.nodes))
        return drawing.with_groups(self.draw, old.plan, edits)

    def _replan(self, old, edits):
        network = self.network
        plan = edits | {"replaces": old.deployment["id"], "keep_existing": self.draw.random() < 0.75}
        # To make room by moving what runs takes a longer search than to use the room that is free.
        plan["solver"] = drawing.solver(self.draw, 8 if plan["keep_existing"] else 40)
        body = {"plan": plan, "partial": self.draw.random() < 0.5, "hold": self.draw.random() < 0.2}
        plan["preempt"] = not body["hold"] and self.draw.random() < 0.3
        for each in plan.get("added_requests", ()) if plan["preempt"] else ():
            each["priority"] = 5
        print("state", network.problem(old), old.placement, "call", body, sep="\n")
        if not (brought_by(plan) or plan.keys() & SETTINGS or body["hold"]) and self.draw.random() < 0.3:
            body = {"selection_id": self._choose_by_job(plan), "hold": False}
        else:
            self.seen.update(checks.both_paths(self.api, old, body))
        key = {"Idempotency-Key": f"{self.topology_id} {next(self.names)}"}
        response = self.api.post(PATH, json=body, headers=key)
        answer = response.json()
        print("answer", answer)
        if response.is_error:
            self.seen.update(checks.refusal(network, old, body, answer))
            return
        assert self.api.call("POST", PATH, body, 201, headers=key) == answer
        if body["hold"]:
            self.seen.update(checks.side_by_side(network, old, old.after(plan, answer)))
            self._check_books(answer)
            if self.draw.random() < 0.3:
                self.api.call("DELETE", f"{PATH}/{answer['id']}", status=204)
                return
            answer = self.api.call("POST", f"{PATH}/{answer['id']}/confirm")
        new = self._accept(old, plan, answer)
        self.seen.update(checks.what_runs_is_kept(network, old, new, plan))
        if not body["hold"]:
            self.seen.update(checks.what_is_left_out_does_not_fit(network, old, new, plan))

    def _choose_by_job(self, plan):
        job = "/v1/jobs/" + self.api.call("POST", "/v1/jobs", plan, 202)["id"]
        assert self.api.read(job, wait=60)["status"] == "succeeded"
        return self.api.call("POST", f"{job}/selections", status=201)["id"]

    def _accept(self, old, edits, answer):
        new = self.network.running[answer["lineage_id"]] = old.after(edits, answer)
        self.seen.update(checks.deployment(self.network, old, new, edits.get("unavailable")))
        solution = self.api.read(f"/v1/selections/{answer['selection_id']}")["solution"]
        assert solution["placement"]["instances"] == new.placement["instances"]
        self.api.read(f"{PATH}/{answer['id']}/failures")
        return new

    def _check_books(self, *pending):
        deployments = [*(each.deployment for each in self.network.running.values()), *pending]
        usage = self.api.read(f"/v1/topologies/{self.topology_id}/usage")
        oracles.check_books(usage, [each["reserved"] for each in deployments])
