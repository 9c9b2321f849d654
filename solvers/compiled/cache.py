"""Stores compiled kernels on disk, so that other processes need not compile them again.

numba's own cache misses an edit to a callee in another file and then runs stale code, fails where the package is
read-only, and trusts a damaged file. Here each package of kernels has a folder named by a hash of all its sources, and
each entry is one file that begins with a checksum.
"""

import fcntl
import hashlib
import os
import sys
import tempfile
import uuid
from contextlib import ExitStack, suppress
from functools import cache
from itertools import takewhile
from pathlib import Path

import llvmlite
import numba
import platformdirs
from llvmlite import binding

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def _package_of(source: Path) -> Path:
    """Returns the folder whose kernels may call each other: the enclosing `kernels` folder, or else the file's own."""
    groups = takewhile(lambda folder: (folder / "__init__.py").exists(), source.parents)
    return next((folder for folder in groups if folder.name == "kernels"), source.parent)


def _processor() -> tuple[object, ...]:
    """Describes the processor that numba compiles for: the host's, unless numba's settings name another."""
    name = numba.config.CPU_NAME
    features = numba.config.CPU_FEATURES
    if name is None:
        name = binding.get_host_cpu_name()
    if features is None:
        with suppress(RuntimeError):  # LLVM cannot list the features on every system
            features = (binding.get_host_cpu_features().flatten(), numba.config.ENABLE_AVX)
    return binding.get_process_triple(), name, features


@cache
def _fingerprint(package: Path) -> str:
    compiler = (sys.version_info[:2], numba.__version__, llvmlite.__version__, numba.config.BOUNDSCHECK)
    digest = hashlib.sha256(f"{compiler} {_processor()}".encode())
    for folder in (Path(__file__).parent, package):
        for source in sorted(folder.rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _last_resort() -> tempfile.TemporaryDirectory[str]:
    """Returns a private temporary cache folder for this process and its forks, so that no other user can add code."""
    return tempfile.TemporaryDirectory(prefix="chainplace-")


@cache
def _writable(folder: Path) -> Path:
    if not _is_writable(folder):
        with suppress(OSError):
            return Path(_last_resort().name, folder.name)
    return folder


class CacheFile:
    """The cache file of one entry kernel. If it cannot be read or written, the kernel is just compiled again."""

    def __init__(self, source: Path, function_name: str) -> None:
        root = os.environ.get("CHAINPLACE_CACHE_DIR") or platformdirs.user_cache_dir("chainplace")
        package = _package_of(source)
        module = ".".join(source.relative_to(package).with_suffix("").parts)
        self.path = Path(root, "kernels", _fingerprint(package), f"{module}.{function_name}.bin")

    def seal(self, code: bytes) -> bytes:
        """Returns the machine code with its checksum in front."""
        return self._checksum(code) + code

    def unseal(self, content: bytes) -> bytes | None:
        """Returns the machine code in a file's bytes, or None if it is damaged or for other sources or processors."""
        code = content[_CHECKSUM_BYTES:]
        return code if content[:_CHECKSUM_BYTES] == self._checksum(code) else None

    def read(self) -> bytes | None:
        return self._read(self.path) or self._read(self._writable_path)

    def write(self, code: bytes) -> None:
        path = self._writable_path
        draft = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
        with suppress(OSError):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(self.seal(code))
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def lock(self, role: str) -> ExitStack | None:
        """Takes the file lock for compiling the kernel, or returns None if it is held. Each `role` has its own lock."""
        path = self._writable_path.with_suffix(f".{role}.lock")
        lock = ExitStack()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(lock.enter_context(path.open("ab")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            lock.close()
            return None
        except OSError:
            pass  # without locks, the worst is that work is done twice
        return lock

    @property
    def _writable_path(self) -> Path:
        return _writable(self.path.parent) / self.path.name

    def _read(self, path: Path) -> bytes | None:
        try:
            return self.unseal(path.read_bytes())
        except OSError:
            return None

    def _checksum(self, code: bytes) -> bytes:
        return hashlib.sha256(f"{self.path.parent.name}/{self.path.name}".encode() + code).digest()
