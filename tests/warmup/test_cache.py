import numpy as np
import pytest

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
