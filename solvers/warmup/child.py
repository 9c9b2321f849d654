"""The child process that compiles kernels. It receives an entry kernel's name, and answers with its machine code."""

import gc
import itertools
import secrets
from pkgutil import resolve_name

from numba.core.bytecode import FunctionIdentity

from solvers.child_process import connect_to_parent


def main() -> None:
    connection, names = connect_to_parent()
    gc.set_threshold(100_000)  # numba makes millions of objects, and keeps most
    # Only a serial number distinguishes two closures' symbols, and the parent loads code from many children.
    FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))
    for name in names:
        entry = resolve_name(name)
        connection.send_bytes(entry.file.seal(entry.machine_code()))


if __name__ == "__main__":
    main()
