"""Workers' ids, which start with the name of their machine or container."""

import os
import socket


def host_prefix() -> str:
    return f"{socket.gethostname()[:200]}:"


def worker_id() -> str:
    return f"{host_prefix()}{os.getpid()}"
