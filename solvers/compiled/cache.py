"""Where compiled kernels are kept between processes.

numba's own cache misses an edit to a callee in another file and then runs stale code, and it fails where
the package is read-only. Here each package of kernels has a folder named by a hash of all its sources.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Self

import numba
import platformdirs


@cache
def _fingerprint(package: Path) -> str:
    digest = hashlib.sha256(f"{sys.version_info[:2]} {numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for folder in (Path(__file__).parent, package):
        for source in sorted(folder.glob("*.py")):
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
    """Private to this process: a shared temporary folder would let other users plant code."""
    return tempfile.TemporaryDirectory(prefix="chainplace-")


@cache
def folder_for(package: Path) -> Path:
    root = os.environ.get("CHAINPLACE_CACHE_DIR") or platformdirs.user_cache_dir("chainplace")
    folder = Path(root, "kernels", _fingerprint(package))
    if any(folder.glob("*.nbi")) or _is_writable(folder):
        return folder
    return Path(_last_resort().name, _fingerprint(package))


class Locator:
    """numba's interface for saying where a function's machine code is stored."""

    def __init__(self, function: Any, source: str) -> None:
        self._package = Path(source).parent
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Any, source: str) -> Self:
        return cls(function, source)

    def ensure_cache_path(self) -> None:
        folder_for(self._package).mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(folder_for(self._package))

    def get_source_stamp(self) -> str:
        return _fingerprint(self._package)

    def get_disambiguator(self) -> str:
        return str(self._line)


@contextmanager
def located_by_content() -> Iterator[None]:
    """Use `Locator` for the functions whose caching is switched on inside, and for nobody else's."""
    before = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{Locator.__name__}"
    try:
        yield
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = before
