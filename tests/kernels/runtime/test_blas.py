"""Our calls of BLAS and LAPACK, and the limit on their threads."""

import ctypes
import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
import threadpoolctl
from packaging.version import Version

import quatarray as qa
from quatarray._kernels.runtime import blas
from quatarray._kernels.runtime import blas_threads as limits
from quatarray._kernels.runtime.blas_threads import blas_limit
from quatarray._kernels.tprod import driver, gemm
from tests import reference
from tests.blas_settings import blas_threads


@pytest.fixture
def three():
    """BLAS at three threads."""
    limits._libraries()
    with threadpoolctl.threadpool_limits(3):
        if set(blas_threads()) != {3}:
            pytest.skip("this BLAS has no setting for its threads")
        yield blas_threads()


@pytest.fixture
def three_for_all(three):
    if limits._libraries()[1]:
        pytest.skip("this BLAS has a setting for each thread")
    return three


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_fork_while_blas_is_limited_restores_it_in_the_child(three_for_all):
    with blas_limit(), multiprocessing.get_context("fork").Pool(1) as pool:
        assert set(blas_threads()) == {1}
        assert pool.apply_async(blas_threads).get(timeout=60) == three_for_all


def test_the_lowest_limit_of_any_thread_holds_and_the_last_user_lifts_it(three_for_all):
    other = blas_limit(2)
    with ThreadPoolExecutor(1) as pool:
        with blas_limit(1):
            pool.submit(other.__enter__).result()
            assert set(pool.submit(blas_threads).result()) == {1}
        assert set(pool.submit(blas_threads).result()) == {2}
        pool.submit(other.__exit__, None, None, None).result()
    with blas_limit(5):
        assert blas_threads() == three_for_all


@pytest.mark.skipif(Version(threadpoolctl.__version__) < Version("3.8"), reason="see `_openblas`")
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


MKL_LIMITS = """
import ctypes, sys, quatarray as qa

mkl = ctypes.CDLL(sys.argv[1])
mkl.MKL_Set_Dynamic(0)
mkl.MKL_Set_Num_Threads(3)
qa.linalg.eigvals(qa.eye(3))
mkl.MKL_Set_Num_Threads(2)
print(mkl.MKL_Get_Max_Threads())
"""


def test_the_real_mkl_obeys_a_later_limit():
    paths = [x["filepath"] for x in threadpoolctl.threadpool_info() if x["internal_api"] == "mkl"]
    if not paths:
        pytest.skip("needs MKL")
    assert subprocess.check_output([sys.executable, "-c", MKL_LIMITS, paths[0]]).split() == [b"2"]


class Mkl(threading.local):
    """A thread's own count overrides that of the process, unless it is 0."""

    filepath, internal_api, num_threads = "libmkl_rt", "mkl", 4
    own = 0

    def info(self):
        return {}

    def get_num_threads(self):
        return self.own or Mkl.num_threads

    def MKL_Set_Num_Threads_Local(self, count):
        before, self.own = self.own, count
        return before


@pytest.fixture
def find_only(monkeypatch):
    """Let threadpoolctl seem to find just these libraries."""

    def use(*controllers):
        found = SimpleNamespace(select=lambda **_: SimpleNamespace(lib_controllers=controllers))
        monkeypatch.setattr(limits, "ThreadpoolController", lambda: found)
        monkeypatch.setattr(limits, "ctypes", SimpleNamespace(CDLL=lambda _: controllers[0]))
        libraries = limits._find_libraries.__wrapped__()
        monkeypatch.setattr(limits, "_libraries", lambda: libraries)

    return use


@pytest.mark.parametrize("own", [0, 3])
def test_mkls_count_for_the_thread_is_put_back(find_only, own):
    def inside():
        with blas_limit():
            return mkl.get_num_threads()

    find_only(mkl := Mkl())
    mkl.own = own
    with blas_limit(2), blas_limit(), ThreadPoolExecutor(1) as pool:
        assert (mkl.get_num_threads(), pool.submit(inside).result()) == (1, 1)
        assert pool.submit(mkl.get_num_threads).result() == 4
    assert mkl.own == own


def test_a_blas_that_cannot_be_controlled_is_left_alone(find_only, force, rng):
    """So it is with Accelerate, on macOS."""
    find_only()
    before = blas_threads()
    with blas_limit():
        assert blas_threads() == before
    force("planes", 3, 1, (20, 20, 20), 0, "blas")
    a = rng.normal(size=(20, 20, 4, 4))
    with qa.set_workers(3):
        assert reference.error(qa.tprod(a, a), reference.tprod(a, a)) < 1e-14
        assert reference.error(reference.tprod(a, qa.tinv(a).components), qa.teye(20, 4)) < 1e-11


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
    monkeypatch.setattr(gemm, "routine_address", lambda *_: address(dgemm))
    force("planes", 1, 1, (5, 6, 7), 0, "blas")
    driver.tprod(np.ones((5, 6, 1, 1)), np.ones((6, 7, 1, 1)), np.empty((5, 7, 1, 4)))
    assert seen == [7, [7, 5, 6, 7, 6, 7]]
