"""The process that compiles: it is sent an entry's name, and answers with its machine code."""

import gc
import itertools
import os
import secrets
import sys
import threading
from multiprocessing.connection import Connection
from pkgutil import resolve_name
from queue import SimpleQueue

from numba.core.bytecode import FunctionIdentity


def _listen(connection: Connection, inbox: SimpleQueue[str]) -> None:
    """Ends the process when the parent is gone, even in the middle of a kernel."""
    try:
        while True:
            inbox.put(connection.recv_bytes().decode())
    finally:
        os._exit(0)


def main() -> None:
    connection = Connection(int(sys.argv[1]))
    gc.set_threshold(100_000)  # numba makes millions of objects, and keeps most
    # A serial number is all that tells the symbols of two closures apart, and the parent loads many children's.
    FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))
    inbox: SimpleQueue[str] = SimpleQueue()
    threading.Thread(target=_listen, args=(connection, inbox), daemon=True).start()
    while True:
        entry = resolve_name(inbox.get())
        connection.send_bytes(entry.file.seal(entry.machine_code()))


if __name__ == "__main__":
    main()
