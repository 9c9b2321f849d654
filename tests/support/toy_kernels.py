"""The fixture `toy`: kernels that compile in a moment."""

import importlib
import sys

import pytest

SOURCE = """
from solvers.compiled import Floats, entry, kernel

@kernel
def scaled(value: float) -> float:
    return 2 * value

@entry
def double(value: float) -> float:
    return scaled(value)

@entry
def double_first(values: Floats) -> float:
    return double(values[0])
"""


class Toy:
    """A module of small kernels, with a cache of its own."""

    def __init__(self, folder):
        self.name = f"toy_{folder.name}"
        self.source = folder / "package" / f"{self.name}.py"
        self.cache = folder / "cache"
        self.source.parent.mkdir()
        self.source.write_text(SOURCE)

    def imported(self):
        """As a new process would have it."""
        sys.modules.pop(self.name, None)
        return importlib.import_module(self.name)


@pytest.fixture
def toy(tmp_path_factory, monkeypatch):
    made = Toy(tmp_path_factory.mktemp("kernels"))
    monkeypatch.syspath_prepend(made.source.parent)
    monkeypatch.setenv("CHAINPLACE_CACHE_DIR", str(made.cache))
    return made
