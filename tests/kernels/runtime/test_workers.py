"""The one rule for the number of threads."""

import os
from concurrent.futures import ThreadPoolExecutor

import dask
import joblib
import numpy as np
import pytest
import threadpoolctl

import quatarray as qa
from quatarray._kernels.runtime import blas_threads, pool, workers


@pytest.fixture(autouse=True)
def _eight_cores(monkeypatch):
    for name in ("QUATARRAY_NUM_THREADS", *workers._LIMITS):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(workers, "_cpu_quota", lambda: np.inf)


CPU_QUOTA = workers._cpu_quota


def test_set_workers_nests_and_belongs_to_one_thread():
    with qa.set_workers(3), ThreadPoolExecutor(1) as other:
        with qa.set_workers(-2):
            assert qa.get_workers() == 7
        assert (qa.get_workers(), other.submit(qa.get_workers).result()) == (3, 8)
    assert qa.get_workers() == 8


@pytest.mark.parametrize(
    ("bad", "error"), [(0, ValueError), (-9, ValueError), (1.5, TypeError), (None, TypeError)]
)
def test_a_bad_number(bad, error):
    with pytest.raises(error, match="workers must be"), qa.set_workers(bad):
        pass


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"OMP_NUM_THREADS": "3"}, 3),
        ({"OMP_NUM_THREADS": "4,2"}, 4),
        ({"OMP_NUM_THREADS": "64"}, 8),
        ({"OMP_NUM_THREADS": "many", "OMP_THREAD_LIMIT": "0"}, 8),
        ({"OMP_NUM_THREADS": "3", "NUMBA_NUM_THREADS": "2"}, 2),
        ({"OMP_NUM_THREADS": "1", "QUATARRAY_NUM_THREADS": "5"}, 5),
    ],
)
def test_variables(monkeypatch, variables, expected):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert qa.get_workers() == expected


def test_our_own_variable_must_be_a_number(monkeypatch):
    monkeypatch.setenv("QUATARRAY_NUM_THREADS", "all")
    with pytest.raises(ValueError, match=r"QUATARRAY_NUM_THREADS.*'all'"):
        qa.get_workers()


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}, 3),
        (
            "3:cpu,cpuacct:/x",
            {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"},
            1,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
    ],
)
def test_a_containers_quota(monkeypatch, tmp_path, groups, files, expected):
    files = {"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{x}": y for x, y in files.items()}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(workers, "_cpu_quota", lambda: CPU_QUOTA(tmp_path))
    assert qa.get_workers() == expected


@pytest.mark.parametrize("scheduler", ["threads", "processes"])
def test_a_dask_task_has_one_thread(scheduler):
    with qa.set_workers(4):
        assert dask.delayed(qa.get_workers)().compute(scheduler=scheduler, num_workers=1) == 1


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_joblibs_workers_share_the_cores(backend):
    jobs = max(joblib.cpu_count(), 2) if backend == "loky" else 2
    if jobs > 4:
        pytest.skip("it would start a process for each core")
    assert joblib.Parallel(jobs, backend)([joblib.delayed(qa.get_workers)()]) == [1]


A = qa.random.normal((130, 130, 6), rng=0)
M, BIG = A[..., 0], qa.random.normal(300_000, rng=0)
CALLS = {
    "multiply": lambda: BIG * BIG,
    "tprod": lambda: qa.tprod(A, A),
    "tsvd": lambda: qa.tsvd(A, rank=1),
    "tsolve": lambda: qa.tsolve(A, A),
    "svd": lambda: qa.linalg.svd(M),
    "eigvals": lambda: qa.linalg.eigvals(M),
    "inv": lambda: qa.linalg.inv(M),
}


@pytest.mark.parametrize("name", CALLS)
def test_one_worker_means_no_helper_and_one_thread_in_lapack(monkeypatch, name):
    controller, counts = threadpoolctl.ThreadpoolController().select(user_api="blas"), set()

    def spy(function):
        def call(*args, **kwargs):
            counts.update(x.num_threads for x in controller.lib_controllers)
            return function(*args, **kwargs)

        return call

    for routine in ("svd", "eigvals", "inv", "norm"):
        monkeypatch.setattr(np.linalg, routine, spy(getattr(np.linalg, routine)))
    monkeypatch.setattr(pool, "_pool", lambda: pytest.fail("it asked for a thread"))
    with threadpoolctl.threadpool_limits(2), qa.set_workers(1):
        CALLS[name]()
    assert counts <= {1}


@pytest.mark.parametrize(("side", "limit"), [(127, 1), (128, 8)])
def test_only_large_matrices_get_blas_threads(monkeypatch, side, limit):
    monkeypatch.setattr(blas_threads, "blas_limit", lambda count: count)
    assert blas_threads.blas_for(side * side) == limit
