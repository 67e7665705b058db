"""Our calls of BLAS and LAPACK, and the limit on their threads."""

import ctypes
import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl

from quatarray._kernels.product import driver, gemm
from quatarray._kernels.runtime import blas
from quatarray._kernels.runtime import blas_threads as limits
from quatarray._kernels.runtime.blas_threads import blas_limit


def blas_threads():
    return [x["num_threads"] for x in threadpoolctl.threadpool_info() if x["user_api"] == "blas"]


@pytest.fixture
def three():
    """BLAS at three threads."""
    limits._libraries()
    with threadpoolctl.threadpool_limits(3):
        if set(blas_threads()) != {3}:
            pytest.skip("this BLAS has no setting for its threads")
        yield blas_threads()


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_fork_while_blas_is_limited_restores_it_in_the_child(three):
    with blas_limit(), multiprocessing.get_context("fork").Pool(1) as pool:
        assert set(blas_threads()) == {1}
        assert pool.apply_async(blas_threads).get(timeout=60) == three


def test_the_lowest_limit_of_any_thread_holds_and_the_last_user_lifts_it(three):
    other = blas_limit(2)
    with ThreadPoolExecutor(1) as pool:
        with blas_limit(1):
            pool.submit(other.__enter__).result()
            assert set(pool.submit(blas_threads).result()) == {1}
        assert set(pool.submit(blas_threads).result()) == {2}
        pool.submit(other.__exit__, None, None, None).result()
    with blas_limit(5):
        assert blas_threads() == three


@pytest.mark.parametrize("theirs", [1, 2])
@pytest.mark.parametrize("we_leave_first", [True, False])
def test_threadpoolctl_entered_while_another_thread_holds_our_limit(three, theirs, we_leave_first):
    ours = blas_limit()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(ours.__enter__).result()
        with threadpoolctl.threadpool_limits(theirs):
            assert set(pool.submit(blas_threads).result()) == {1}
            if we_leave_first:
                pool.submit(ours.__exit__, None, None, None).result()
                assert set(blas_threads()) == {theirs}
        if not we_leave_first:
            assert set(pool.submit(blas_threads).result()) == {1}
            pool.submit(ours.__exit__, None, None, None).result()
    assert blas_threads() == three


def test_a_library_with_a_setting_for_each_thread(monkeypatch):
    class Library(threading.local):
        count = 4

        def get(self):
            return self.count

        def set(self, count):
            self.count = count

    def inside():
        with blas_limit():
            return library.count

    library = Library()
    monkeypatch.setattr(limits, "_libraries", lambda: ([], [library]))
    with blas_limit(), ThreadPoolExecutor(1) as pool:
        assert (library.count, pool.submit(inside).result()) == (1, 1)
        assert pool.submit(library.get).result() == 4
    assert library.count == 4


@pytest.mark.parametrize("integer", [ctypes.c_int32, ctypes.c_int64])
def test_either_size_of_integer_reaches_blas_and_lapack(monkeypatch, force, integer):
    seen, pointer = [], ctypes.POINTER(integer)

    @ctypes.CFUNCTYPE(None, pointer, pointer)
    def routine(n, info):
        seen.append(n[0])
        info[0] = -1

    @ctypes.CFUNCTYPE(None, *[pointer] * 13)
    def dgemm(*arguments):
        seen.append([arguments[n][0] for n in (2, 3, 4, 7, 9, 12)])

    def address(function):
        return ctypes.cast(function, ctypes.c_void_p).value

    monkeypatch.setattr(blas, "routine_address", lambda *_: address(routine))
    with pytest.raises(np.linalg.LinAlgError, match="mock"):
        blas.lapack(f"mock{ctypes.sizeof(integer)}", 7)
    monkeypatch.setattr(gemm, "dgemm_address", lambda: address(dgemm))
    force("planes", 1, 1, (5, 6, 7), 0, "blas")
    driver.tprod(np.ones((5, 6, 1, 1)), np.ones((6, 7, 1, 1)), np.empty((5, 7, 1, 4)))
    assert seen == [7, [7, 5, 6, 7, 6, 7]]
