"""A throwaway nginx that has the manual's `location` block."""

import re
import socket
from pathlib import Path

from tests.support.servers import Server, find_binary

PREFIX = "/chainplace"
_MANUAL = Path(__file__).parents[2] / "docs/guides/operations.md"
_TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


class Nginx(Server):
    def __init__(self, upstream, *, strips):
        self.binary = find_binary("nginx", "/usr/sbin")
        super().__init__()
        self.url = f"http://127.0.0.1:{self.port}{PREFIX}"
        [location] = re.findall(r"```nginx\n(.*?)```", _MANUAL.read_text(), re.DOTALL)
        location = location.replace("http://127.0.0.1:8000", upstream + "/" * strips)
        self.configure(f"server {{ listen 127.0.0.1:{self.port}; {location} }}")

    def configure(self, server):
        folders = "".join(f"{name}_temp_path {name};" for name in _TEMPORARY)
        (self.folder / "nginx.conf").write_text(
            "daemon off; master_process off; pid pid; error_log stderr; events {}"
            f"http {{ access_log off; {folders} {server} }}"
        )

    def command(self):
        return [self.binary, "-p", self.folder, "-c", "nginx.conf", "-e", "stderr"]

    def answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
