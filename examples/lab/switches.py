"""Runs Open vSwitch on its dummy datapath, which needs no kernel module and no root.

Each port of a switch is a Unix socket. This program is the cables and the instances: it takes a frame from one socket,
and hands it to the port at the other end.
"""

import os
import selectors
import socket
import subprocess
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple, Self

Json = dict[str, Any]

_MOST_CROSSINGS = 200


class Plug(NamedTuple):
    """What a port is plugged into: the access, a link, or one side of an instance of some deployment."""

    node: str
    link: str | None = None
    instance: str | None = None
    side: int | None = None
    deployment: str | None = None


class Journey(NamedTuple):
    crossed: list[Plug]
    """The port by which the frame entered each link and each instance."""
    left_at: str | None
    """The node at whose access port it left, or None if it was dropped."""
    frame: bytes


class Switches(ExitStack):
    """One bridge for each node."""

    def __enter__(self) -> Self:
        self._folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="switches-")))
        folders = {f"OVS_{name}DIR": str(self._folder) for name in ("RUN", "LOG", "DB", "SYSCONF")}
        self._environment = os.environ | folders | {"PATH": f"{os.environ['PATH']}:/usr/sbin"}
        self._selector = self.enter_context(selectors.DefaultSelector())
        self._bridges: dict[str, str] = {}
        self._sockets: dict[Plug, socket.socket] = {}
        self._plugs: dict[tuple[str, int], Plug] = {}
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            self._run("ovsdb-tool", "create")
            self._start("ovsdb-server", f"--remote=punix:{self._folder}/db.sock")
            self._run("ovs-vsctl", "--retry", "--no-wait", "init")
            self._start(
                "ovs-vswitchd", "--enable-dummy=override", "--disable-system", "--disable-system-route"
            )
            on_failure.pop_all()
        return self

    def load(self, export: Json) -> None:
        """Carries out an export: plugs in its ports, adds its rules, and deletes those that it has made obsolete."""
        self.plug_in(export)
        self.add_flows(export["switches"])
        self.delete_flows(export["obsolete_cookies"])

    def plug_in(self, export: Json) -> None:
        commands, new = [], {}
        for switch in export["switches"]:
            if (node := switch["node"]) not in self._bridges:
                bridge = self._bridges[node] = f"br{len(self._bridges)}"
                commands += [f"add-br {bridge}", f"set bridge {bridge} datapath_type=dummy fail_mode=secure"]
            for port in switch["ports"]:
                owner = export["cookie"] if "instance" in port else None
                plug = Plug(node, port.get("link"), port.get("instance"), port.get("side"), owner)
                if self._plugs.setdefault((node, port["number"]), plug) != plug:
                    raise ValueError(f"port {port['number']} of {node!r} is in use for something else")
                if plug not in self._sockets:
                    name = new[plug] = f"{self._bridges[node]}p{port['number']}"
                    options = f"type=dummy ofport_request={port['number']} options:pstream=punix:{self._folder}/{name}"
                    commands += [f"add-port {self._bridges[node]} {name}", f"set interface {name} {options}"]
        if commands:
            self._run("ovs-vsctl", *" -- ".join(commands).split())
        for plug, name in new.items():
            end = self._sockets[plug] = self.enter_context(socket.socket(socket.AF_UNIX))
            end.connect(str(self._folder / name))
            self._selector.register(end, selectors.EVENT_READ, plug)
        # A frame is lost if the switch has not yet accepted the socket that it would leave by.
        self._settle()

    def add_flows(self, switches: Iterable[Json]) -> None:
        for switch in (each for each in switches if each["flows"]):
            self._ofctl("add-flows", switch["node"], switch["flows"])
        self._settle()

    def delete_flows(self, cookies: list[str]) -> None:
        for node in self._bridges if cookies else ():
            self._ofctl("del-flows", node, cookies)
        self._settle()

    def count_flows(self) -> int:
        dumps = (
            self._run("ovs-ofctl", "-O", "OpenFlow13", "dump-flows", each) for each in self._bridges.values()
        )
        return sum(each.count("actions=") for each in dumps)

    def send(self, node: str, frame: bytes, patience_s: float = 5.0) -> Journey:
        """Sends a frame into a node's access port, and follows it. If nothing comes out for a while, it was dropped."""
        crossed, plug = list[Plug](), Plug(node)
        while len(crossed) < _MOST_CROSSINGS:
            self._sockets[plug].sendall(len(frame).to_bytes(2) + frame)
            if not (ready := self._selector.select(patience_s)):
                break
            [(key, _)] = ready
            end = self._sockets[key.data]
            frame = end.recv(int.from_bytes(end.recv(2, socket.MSG_WAITALL)), socket.MSG_WAITALL)
            if key.data == Plug(key.data.node):
                return Journey(crossed, key.data.node, frame)
            plug = self._other_end(key.data)
            crossed.append(plug if plug.link else key.data)
        return Journey(crossed, None, frame)

    def _other_end(self, plug: Plug) -> Plug:
        if plug.side is not None:
            return plug._replace(side=1 - plug.side)
        return next(each for each in self._sockets if each.link == plug.link and each != plug)

    def _ofctl(self, command: str, node: str, lines: list[str]) -> None:
        self._run("ovs-ofctl", "-O", "OpenFlow13", command, self._bridges[node], "-", text="\n".join(lines))

    def _settle(self) -> None:
        """Empties the datapath's cache of rules. The switch answers only after a round of its main loop."""
        for _ in range(2):
            self._run("ovs-appctl", "revalidator/purge")

    def _run(self, *command: str, text: str = "") -> str:
        done = subprocess.run(
            command, input=text, env=self._environment, capture_output=True, text=True, timeout=60
        )
        if done.returncode:
            raise RuntimeError(f"{command[0]} has failed: {done.stderr.strip()}")
        return done.stdout

    def _start(self, *command: str) -> None:
        arguments = [*command, "--pidfile", "--verbose=console:off"]
        self.callback(self.enter_context(subprocess.Popen(arguments, env=self._environment)).terminate)
