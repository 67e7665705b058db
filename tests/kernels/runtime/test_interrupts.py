"""Ctrl-C in every threaded kernel: it raises KeyboardInterrupt, and the next call is right."""

import faulthandler
import gc
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import quatarray as qa
from quatarray import linalg
from quatarray._kernels.codegen import Quat
from quatarray._kernels.linalg.two_sided import Bidiagonal, Hessenberg, Tridiagonal
from quatarray._kernels.runtime import blas_threads as limits
from quatarray._kernels.runtime import pool
from quatarray._kernels.runtime.program import Program
from quatarray._kernels.runtime.threads import spread
from quatarray._kernels.tprod import plan
from quatarray._kernels.tprod.microkernel import PANEL, vectors_of
from tests.blas_settings import blas_threads
from tests.properties.calls import Source
from tests.properties.layouts import leaves
from tests.small_thresholds import small_thresholds

PACKAGE = Path(qa.__file__).parent
x = Source(0)
MATRIX, DEFINITE = x.regular(160, batch=()), x.definite(160, batch=())
STACK, TENSOR, LONG = x.regular(24, batch=(40,)), x(48, 48, 12), x(200, 400)
CLIP = x.colours(40, 48, 3)
BLUR = qa.sparse.convolution(LONG[:9, :9], LONG.shape, mode="reflect")

# Each module that calls `spread`, and each routine of a program, with calls that get there.
SPREADS = {
    "_core.copying": [lambda: qa.from_components(LONG.w, LONG.x)],
    "_kernels.elementwise.admm": [lambda: qa.recovery.robust_pca(CLIP, tol=1).low_rank],
    "_kernels.elementwise.driver": [
        lambda: np.exp(LONG),
        lambda: LONG / np.where(LONG.w > 3, 1e-200, LONG),
        lambda: LONG * LONG,
    ],
    "_kernels.elementwise.reductions": [lambda: LONG.sum(axis=1)],
    "_kernels.linalg.stacks": [lambda: qa.tsvdvals(TENSOR), lambda: linalg.qr(STACK)],
    "_kernels.patches.groups": [lambda: qa.recovery.denoise(CLIP, 0.03)],
    "_kernels.tprod.definition": [lambda: LONG @ LONG[0], lambda: BLUR @ LONG.ravel()],
    "_kernels.tprod.pair_products": [lambda: qa.BlockCirculant(TENSOR) @ TENSOR[0].ravel()],
    "_kernels.tprod.slice_products": [
        lambda: qa.permuted_slice_product(*LONG.reshape(-1, 4, 4, 500)[:2])
    ],
    "_kernels.tprod.small_matrices": [lambda: STACK @ STACK],
    "_kernels.tprod.tubewise": [lambda: qa.tprod(*LONG.reshape(-1, 4, 4, 500)[:2])],
    "_kernels.fft.adjoint": [lambda: qa.frequency_pairs(LONG.reshape(2, 2, -1))],
    "_kernels.fft.any_axis": [lambda: qa.fft.fft(LONG, mu=qa.j)],
    "_kernels.fft.sliding": [lambda: qa.fft.convolve(LONG, LONG[:3, :3], method="direct")],
    "fft._convolution": [lambda: qa.fft.convolve(LONG, LONG[:9, :9], method="fft")],
    "recovery._quality": [lambda: qa.recovery.ssim(CLIP, CLIP[::-1])],
}
ROUTINES = {
    "_kernels.runtime.blas._call_for_each": [lambda: linalg.svdvals(STACK[0])],
    "_kernels.linalg.cholesky._factor": [lambda: linalg.cholesky(DEFINITE)],
    "_kernels.linalg.elimination._factor": [
        lambda: linalg.lu(MATRIX),
        lambda: linalg.inv(MATRIX),
    ],
    "_kernels.linalg.elimination._solve": [lambda: linalg.solve(MATRIX, DEFINITE)],
    "_kernels.linalg.elimination._separate": [lambda: linalg.lu(MATRIX)],
    "_kernels.linalg.householder._make_grams": [lambda: linalg.svd(MATRIX[:60, :60])],
    "_kernels.linalg.householder._reflect": [lambda: linalg.qr(MATRIX)],
    "_kernels.linalg.pivoting._factor": [lambda: linalg.qr(MATRIX, pivoting=True)],
    "_kernels.linalg.condensed._condense": [
        lambda: linalg.svdvals(MATRIX[:60, :60]),
        lambda: linalg.eigvalsh(DEFINITE[:60, :60]),
        lambda: linalg.hessenberg(MATRIX[:60, :60]),
    ],
    "_kernels.tprod.gemm._by_tiles": [lambda: qa.tprod(TENSOR, TENSOR)],
    "_kernels.tprod.gemm._by_dots": [lambda: qa.tprod(TENSOR, TENSOR)],
    "_kernels.tprod.gemm._by_blas": [lambda: qa.tprod(TENSOR, TENSOR)],
    "_kernels.fft.spectra._along_one_axis": [lambda: qa.block_diagonalize(LONG, tube_ndim=2)],
    "_kernels.fft.transform._transform": [lambda: qa.frequency_pairs(TENSOR)],
}
# Those of each generic step that these calls use.
OPTIONS = dict.fromkeys(
    ["_factor", "_solve", "_separate", "_make_grams", "_reflect"], ((Quat,),)
) | {
    "_condense": [(Quat, form) for form in (Bidiagonal, Tridiagonal, Hessenberg)],
    "_by_tiles": [(vectors_of(TENSOR.shape[1] % PANEL or PANEL),)],
}

# A NaN as a float, and far out of bounds as an index.
POISON = 0x7FF8A5A5A5A5A5A5


@pytest.fixture
def _poisoned_memory(monkeypatch):
    def poisoned(*args, **kwargs):
        array = empty(*args, **kwargs)
        if array.itemsize % 8 == 0 and not array.dtype.hasobject:
            array.ravel("K").view(np.int64)[:] = POISON
        return array

    empty = np.empty
    monkeypatch.setattr(np, "empty", poisoned)
    monkeypatch.setenv("QUATARRAY_SCRATCH_MIB", "0")  # so that scratch memory is new too
    faulthandler.dump_traceback_later(300, exit=True, file=sys.__stderr__)  # if threads deadlock
    yield
    faulthandler.cancel_dump_traceback_later()


def blas_threads_at_rest():
    """The settings, once the helpers that came late have found no work and lifted their limit."""
    limits._libraries()  # it loads SciPy's BLAS
    pool._pool().close()
    pool._pool.cache_clear()
    return sorted(blas_threads())


def is_entry(frame, kernel, serial):
    """Whether this frame is the call that shares the work of `kernel` among threads."""
    if serial and frame.f_globals.get("__name__") == f"quatarray.{kernel}":
        return True  # on one thread, some go straight to their loop
    if frame.f_code is spread.__code__:
        return frame.f_back.f_globals["__name__"] == f"quatarray.{kernel}"
    if frame.f_code is Program.run.__code__ and kernel in ROUTINES:
        module, _, name = f"quatarray.{kernel}".rpartition(".")
        step = getattr(sys.modules[module], name)
        steps = [step(*options) for options in OPTIONS[name]] if callable(step) else [step]
        return any(x.routine.address in frame.f_locals["self"]._words for x in steps)
    return False


def is_stopped(call, kernel, point):
    """Press Ctrl-C at this point in `kernel`, and return whether the call lasted that long.

    Python handles a signal when a function starts or a built-in one returns. Those are the points.
    """
    entry, passed, serial = None, 0, qa.get_workers() == 1

    def profile(frame, event, _):
        nonlocal entry, passed
        if entry is None:
            entry = frame if event == "call" and is_entry(frame, kernel, serial) else None
        elif event == "return" and frame is entry:
            entry = None
        elif event in ("call", "c_return"):
            passed += 1
            if passed > point:
                raise KeyboardInterrupt  # which also turns this function off

    gc.disable()  # Python ignores an exception in the collector's callbacks
    sys.setprofile(profile)
    try:
        call()
    except KeyboardInterrupt:
        return True
    finally:
        sys.setprofile(None)
        gc.enable()
    assert passed <= point, "the interrupt was swallowed"
    return False


@pytest.mark.usefixtures("_poisoned_memory")
@pytest.mark.parametrize("workers", [1, 3, 8])
@pytest.mark.parametrize("kernel", [*SPREADS, *ROUTINES])
def test_a_kernel_stops_anywhere_and_the_next_call_is_right(monkeypatch, kernel, workers):
    if multiplier := kernel.partition("gemm._by_")[2]:
        monkeypatch.setattr(plan, "choose_multiplier", lambda *_: multiplier)
    before = blas_threads_at_rest()
    for call in (SPREADS | ROUTINES)[kernel]:
        with qa.set_workers(1):
            expected = leaves(call())
        with small_thresholds(LONGEST_TASK=20_000), qa.set_workers(workers):
            call()  # to compile
            point = stops = 0
            while is_stopped(call, kernel, point):
                for actual, right in zip(leaves(call()), expected, strict=True):
                    assert abs(actual - right).max() <= 1e-12 * abs(right).max()
                point, stops = point + 1 + point // 3, stops + 1
        assert blas_threads_at_rest() == before
        assert stops >= (3 if workers == 1 and kernel in SPREADS else 5)  # a plain loop is short


def test_every_threaded_kernel_is_stopped():
    spreads, routines = set(), set()
    for path in PACKAGE.rglob("*.py"):
        module = ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
        source = path.read_text(encoding="utf-8")
        if re.search(r"(?<!def )\bspread\(", source):
            spreads.add(module)
        routines |= {f"{module}.{x}" for x in re.findall(r"@\w*step\b.*\ndef (\w+)", source)}
    assert (spreads, routines) == (set(SPREADS), set(ROUTINES))


SIGNALS = """
import signal, threading
import quatarray as qa

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
A = qa.random.normal((1000, 1000), rng=0)
stops = 0
with qa.set_workers(4):
    for function in (qa.linalg.inv, qa.linalg.lu, lambda a: qa.linalg.solve(a, a[:, 0])):
        function(A[:50, :50])
        for delay in (0.01, 0.03, 0.06):
            try:
                threading.Timer(delay, signal.raise_signal, [signal.SIGINT]).start()
                while True:
                    function(A)
            except KeyboardInterrupt:
                stops += 1
    x = qa.linalg.solve(A, A[:, 0])
print(stops, abs(x - qa.eye(1000)[0]).max() < 1e-9)
"""


def test_real_signals_in_large_factorizations():
    poisoning = os.environ | {"MALLOC_PERTURB_": "165"}  # for glibc
    done = subprocess.run(
        [sys.executable, "-c", SIGNALS], env=poisoning, capture_output=True, text=True, timeout=300
    )
    assert (done.returncode, done.stdout.split()) == (0, ["9", "True"]), done.stderr
