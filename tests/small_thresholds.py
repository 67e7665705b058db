"""Thresholds so low that small arrays are cut into many tasks, and shared among threads."""

import contextlib
import sys

import pytest

from quatarray._core import copying
from quatarray._kernels.elementwise.jobs import WHOLE, WRITE, make_job
from quatarray._kernels.fft import pairs, spectra
from quatarray._kernels.runtime import program
from quatarray._kernels.runtime.workers import workers_for
from quatarray._kernels.tprod import driver

_LOW = {
    "FLOATS_PER_THREAD": 8,
    "ELEMENTS_PER_THREAD": 2,
    "THREADED": 4,
    "UNTHREADED": make_job(WHOLE | WRITE, 0, 4),
    "CYCLES_PER_THREAD": 1,
    "ENTRIES_PER_SHARE": 30,
    "SHORTEST_TASK": 1,
    "TASK_FLOPS": 1,
    "FLOPS_PER_THREAD": 1,
    "ENTRIES_FOR_ONE_SVD": -1,
}


def forget_programs():
    """They are written for the thresholds of their time."""
    driver._prepared.cache_clear()
    pairs._cached_program.cache_clear()
    spectra._passes.cache_clear()
    program._written.cache_clear()


@contextlib.contextmanager
def small_thresholds(**more):
    modules = [x for name, x in sys.modules.items() if name.startswith("quatarray.")]
    with pytest.MonkeyPatch.context() as patch:
        for name, value in (_LOW | more).items():
            holders = [x for x in modules if name in vars(x)]  # some have imported it by name
            assert holders, name
            for module in holders:
                patch.setattr(module, name, value)
        patch.setattr(workers_for, "__defaults__", (_LOW["FLOATS_PER_THREAD"],))
        patch.setattr(copying, "BLOCK", 64)
        forget_programs()
        try:
            yield
        finally:
            forget_programs()
