import multiprocessing
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl

import quatarray as qa
from quatarray._kernels.runtime import pool
from quatarray._kernels.runtime.threads import spread
from tests.blas_settings import blas_threads


def operands(seed):
    return qa.random.normal((2, 40 + seed, 40 + seed, 12), rng=seed)


def test_eight_threads_get_the_serial_results_and_leave_blas_alone():
    jobs = [operands(seed % 8) for seed in range(32)]
    serial = [qa.tprod(*job) for job in jobs]
    with threadpoolctl.threadpool_limits(3), ThreadPoolExecutor(8) as callers:
        before = blas_threads()
        results = list(callers.map(lambda job: qa.tprod(*job), jobs))
        assert blas_threads() == before
    for result, expected in zip(results, serial, strict=True):
        np.testing.assert_array_equal(result.components, expected.components)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_child_process_after_use_in_the_parent(method):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"no {method} on this platform")
    A, B = operands(0)
    expected = qa.tprod(A, B)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # Python 3.12 on forking with threads
        with multiprocessing.get_context(method).Pool(1) as children:
            result = children.apply_async(qa.tprod, (A, B)).get(timeout=120)
    np.testing.assert_array_equal(result.components, expected.components)


def test_spread_covers_the_range_on_several_threads():
    seen, meeting = [], threading.Barrier(3)

    def task(worker, start, stop):
        meeting.wait(timeout=60)
        seen.append((worker, start, stop))

    spread(task, 8, 3, chunk=3)
    assert sorted(worker for worker, *_ in seen) == [0, 1, 2]
    assert sorted(span for _, *span in seen) == [[0, 3], [3, 6], [6, 8]]


def test_spread_raises_a_helpers_error():
    meeting = threading.Barrier(2)

    def task(worker, start, stop):
        meeting.wait(timeout=60)
        if worker:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        spread(task, 2, 2)


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_no_task_outlives_a_call_that_fails(error):
    started, finished = threading.Event(), []

    def task(worker, start, stop):
        if worker == 0:
            assert started.wait(60)
            raise error
        started.set()
        time.sleep(0.05)
        finished.append(start)

    with pytest.raises(error):
        spread(task, 100, 2, chunk=1)
    assert len(finished) == 1


def test_the_caller_does_the_work_if_no_thread_can_start(monkeypatch):
    def refuse(*args):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(pool, "_pool", pool._Pool)
    monkeypatch.setattr(pool._thread, "start_new_thread", refuse)
    seen = []
    spread(lambda *span: seen.append(span), 2, 2, chunk=1)
    assert seen == [(0, 0, 1), (0, 1, 2)]
