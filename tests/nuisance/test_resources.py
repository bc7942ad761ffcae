import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import aipwsparse
from aipwsparse import memory
from aipwsparse.datasets import simulate
from aipwsparse.memory import require_memory
from aipwsparse.nuisance import blocks
from aipwsparse.nuisance.blocks import map_blocks, own_threads


@pytest.fixture(autouse=True)
def _threads_from_the_first_block(monkeypatch):
    monkeypatch.setattr(blocks, "_WORTH_THREADS", 0)


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_blas_threads_are_given_back_even_after_an_interrupt():
    def interrupted():
        with own_threads(), own_threads():
            assert blas_threads() == {1}
            assert list(map_blocks(abs, range(-9, 0))) == list(range(9, 0, -1))
            raise KeyboardInterrupt

    with own_threads():
        pass  # loads scipy's BLAS, so that the limit below reaches it
    with threadpool_limits(2):
        before = blas_threads()
        with pytest.raises(KeyboardInterrupt):
            interrupted()
        assert blas_threads() == before


@pytest.mark.parametrize(("n", "p"), [(400, 1500), (12_000, 8)])
def test_the_number_of_threads_changes_no_digit(n, p):
    frame, fits = simulate("M2", n=n, p=p).frame, []
    for threads in (1, 2):
        with threadpool_limits(threads):
            fits.append(aipwsparse.aipw("y ~ .", frame, indicator="responded").units.to_numpy())
    np.testing.assert_array_equal(*fits)


def test_a_refusal_gives_the_size_and_the_remedy():
    with pytest.raises(aipwsparse.InputError, match=r"This would need about 5,000.0 TB.*Ask less"):
        require_memory(5e15, "This", "Ask less.")


def test_an_exact_kernel_on_long_data_is_refused():
    frame = simulate(n=400_000, p=5).frame
    for method in ("adaptive", "paper", "di"):
        with pytest.raises(aipwsparse.InputError, match=r"exact kernel on .* TB"):
            aipwsparse.aipw("y ~ .", frame, method=method, control={"approximation": "exact"})


@pytest.mark.parametrize(
    ("entry", "file"),
    [
        ("0::/jobs/7/step", "jobs/7/memory.max"),
        ("4:memory:/jobs/7", "memory/jobs/7/memory.limit_in_bytes"),
    ],
)
def test_a_limit_on_a_nested_cgroup_is_seen(entry, file, tmp_path, monkeypatch):
    (tmp_path / "own").write_text(f"3:cpu,cpuacct:/other\n{entry}\n")
    (tmp_path / "memory.max").write_text("max\n")
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    assert memory.available_memory() > 1e6
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("1000000\n")
    assert memory.available_memory() <= 1e6
