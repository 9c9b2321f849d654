import importlib
import re
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import solvers
from solvers.compiled import cache
from solvers.warmup import prepare

DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "one bit": lambda content: content[:500] + bytes([content[500] ^ 1]) + content[501:],
}


def test_a_kernel_that_nobody_prepared_is_compiled_by_its_first_call_and_kept(toy):
    kernels = toy.imported()
    assert not toy.cache.exists()
    with pytest.raises(TypeError, match="No matching definition"):
        kernels.double_first(np.ones(1, np.int32))
    assert kernels.double_first(np.array([4.0])) == 8
    assert toy.imported().double_first.load()


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_compiled_again(toy, damage):
    toy.imported().double(1.0)
    [path] = toy.cache.rglob("*.bin")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    double = toy.imported().double
    assert not double.load()
    assert double(3.0) == 6
    assert toy.imported().double.load()


def test_another_kernels_file_is_not_believed(toy):
    kernels = toy.imported()
    kernels.double(1.0)
    kernels.double.file.path.rename(kernels.double_first.file.path)
    assert not kernels.double_first.load()


def test_a_read_only_cache_is_read_and_its_damage_is_made_good_elsewhere(toy, monkeypatch):
    kernels = toy.imported()
    kernels.double(1.0)
    kernels.double_first.file.path.touch()
    monkeypatch.setattr("solvers.compiled.cache._is_writable", lambda _: False)  # root ignores a file's mode
    monkeypatch.setenv("CHAINPLACE_CACHE_DIR", str(toy.cache.rename(toy.cache.with_name("read-only"))))
    kernels = toy.imported()
    reports = []
    prepare([kernels.double, kernels.double_first], lambda *counts: reports.append(counts))
    assert reports == [(0, 1), (1, 1)]
    assert kernels.double_first(np.array([4.0])) == 8
    assert kernels.double_first.file.path.read_bytes() == b""
    assert toy.imported().double_first.load()


def test_a_file_that_cannot_be_replaced_costs_only_time(toy):
    double = toy.imported().double
    double.file.path.mkdir(parents=True)
    assert double(3.0) == 6
    assert list(double.file.path.parent.iterdir()) == [double.file.path]


CALLER = """
from solvers.compiled import entry
from {package}.kernels.{callee} import factor

@entry
def scaled(value: int) -> int:
    return factor() * value
"""
CALLEE = """
from solvers.compiled import kernel

@kernel
def factor() -> int:
    return {factor}
"""


class Package:
    """A package of kernels, whose entry calls a kernel in another file."""

    def __init__(self, toy, callee):
        self.folder = toy.source.with_suffix("")
        toy.source.unlink()
        self._callee = f"kernels/{callee.replace('.', '/')}.py"
        for folder in (".", "kernels", "kernels/moves", "kernels/state"):
            self.write(f"{folder}/__init__.py", "")
        self.write("kernels/moves/caller.py", CALLER.format(package=self.folder.name, callee=callee))
        self.set_factor(2)

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text)

    def set_factor(self, factor):
        self.write(self._callee, CALLEE.format(factor=factor))

    def entry(self):
        """As a new process would have it."""
        for name in [name for name in sys.modules if name.startswith(self.folder.name)]:
            del sys.modules[name]
        importlib.invalidate_caches()
        cache._fingerprint.cache_clear()
        return importlib.import_module(f"{self.folder.name}.kernels.moves.caller").scaled


@pytest.mark.parametrize("callee", ["moves.callee", "state.callee", "callee"])
def test_an_edit_to_a_callee_in_another_file_compiles_its_caller_again(toy, callee):
    package = Package(toy, callee)
    assert package.entry()(5) == 10
    assert package.entry().load()
    package.set_factor(30)
    assert not package.entry().load()
    assert package.entry()(5) == 150


def test_an_edit_outside_the_kernels_compiles_nothing(toy):
    package = Package(toy, "callee")
    package.entry()(5)
    package.write("model.py", "SIZE = 1")
    assert package.entry().load()


@pytest.mark.parametrize(
    ("setting", "value"), [("BOUNDSCHECK", 1), ("CPU_NAME", "other"), ("CPU_FEATURES", "")]
)
def test_code_for_other_settings_is_kept_apart(toy, monkeypatch, setting, value):
    package = Package(toy, "callee")
    usual = package.entry().file.path
    monkeypatch.setattr(numba.config, setting, value)
    assert package.entry().file.path != usual


def test_kernels_import_only_from_the_folders_whose_edits_are_seen():
    sources = sorted(Path(solvers.__file__).parent.glob("*/kernels/**/*.py"))
    assert sources
    for source in sources:
        imported = re.findall(r"^(?:from|import) solvers\.(\w+(?:\.\w+)?)", source.read_text(), re.MULTILINE)
        own = f"{source.relative_to(solvers.__path__[0]).parts[0]}.kernels"
        assert all(name == own or name.startswith("compiled") for name in imported), source
