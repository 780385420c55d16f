import numba
import pytest

from nullcline.solver.kernels import storage


def double(x):
    return 2 * x


def fresh_kernel():
    kernel = numba.njit(double)
    kernel._cache = storage.KernelCache(double)
    return kernel


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda whole: whole[: len(whole) // 2], lambda whole: bytes(len(whole))],
    ids=["empty", "cut", "zeros"],
)
def test_a_damaged_file_costs_one_compilation(tmp_path, monkeypatch, pattern, damage):
    monkeypatch.setattr(storage, "ROOT", str(tmp_path))
    assert fresh_kernel()(1) == 2
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    for hits in (0, 1):
        kernel = fresh_kernel()
        assert kernel(2) == 4 and len(kernel.stats.cache_hits) == hits
