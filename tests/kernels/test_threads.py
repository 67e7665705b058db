import multiprocessing
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl

import quatarray as qa
from quatarray._kernels import threads
from quatarray._kernels.threads import _blas_libraries, count_workers, serial_blas, spread


def operands(seed):
    return qa.random.normal((2, 40 + seed, 40 + seed, 12), rng=seed)


def blas_threads():
    return [x["num_threads"] for x in threadpoolctl.threadpool_info() if x["user_api"] == "blas"]


def test_eight_threads_get_the_serial_results_and_leave_blas_alone():
    jobs = [operands(seed % 8) for seed in range(32)]
    serial = [qa.tprod(*job) for job in jobs]
    with threadpoolctl.threadpool_limits(3), ThreadPoolExecutor(8) as pool:
        before = blas_threads()
        results = list(pool.map(lambda job: qa.tprod(*job), jobs))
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
        with multiprocessing.get_context(method).Pool(1) as pool:
            result = pool.apply_async(qa.tprod, (A, B)).get(timeout=120)
    np.testing.assert_array_equal(result.components, expected.components)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_fork_while_blas_is_limited_restores_it_in_the_child():
    with serial_blas():  # loads the libraries
        pass
    with threadpoolctl.threadpool_limits(2):
        before = blas_threads()
        with serial_blas(), multiprocessing.get_context("fork").Pool(1) as pool:
            assert set(blas_threads()) <= {1}
            assert pool.apply_async(blas_threads).get(timeout=60) == before


def test_the_limit_works_from_any_thread_and_the_last_user_lifts_it():
    _blas_libraries()
    limit = serial_blas()
    with threadpoolctl.threadpool_limits(2), ThreadPoolExecutor(1) as pool:
        before = blas_threads()
        with serial_blas():
            pool.submit(limit.__enter__).result()
        assert set(pool.submit(blas_threads).result()) <= {1}
        pool.submit(limit.__exit__, None, None, None).result()
        assert blas_threads() == before


def test_a_library_with_a_setting_for_each_thread(monkeypatch):
    class Library(threading.local):
        count = 4

        def get_num_threads(self):
            return self.count

        def set_num_threads(self, count):
            self.count = count

    def inside():
        with serial_blas():
            return library.count

    library = Library()
    monkeypatch.setattr(threads, "_blas_libraries", lambda: ([], [library]))
    with serial_blas(), ThreadPoolExecutor(1) as pool:
        assert (library.count, pool.submit(inside).result()) == (1, 1)
        assert pool.submit(library.get_num_threads).result() == 4
    assert library.count == 4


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


def test_workers_read_as_in_scipy():
    assert count_workers(-1) == count_workers(None) >= 1
    assert count_workers(-count_workers()) == 1
    for bad in (0, -1000):
        with pytest.raises(ValueError, match="workers must be positive"):
            count_workers(bad)
    with pytest.raises(TypeError, match="workers must be an integer"):
        count_workers(1.5)
