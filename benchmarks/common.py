"""Fair timing of two implementations in one run."""

import ctypes
import importlib
import os
import platform
import time
from collections.abc import Callable

from asv_runner.benchmarks.mark import SkipNotImplemented

# CI checks that the benchmarks run, on sizes that mean nothing.
SMALL = os.environ.get("QUATARRAY_BENCH_SMALL") == "1"

_PAUSE = 0.15  # seconds; a BLAS or OpenMP pool keeps spinning for a moment after its call
_TURN = 0.25  # seconds for which one side repeats its call


def size(full: int, small: int = 8) -> int:
    """A problem size, capped for CI's quick pass."""
    return min(full, small) if SMALL else full


def peer(module: str):
    """Import a peer, or skip the benchmark so that asv shows "n/a"."""
    try:
        return importlib.import_module(module)
    except ImportError:
        print(f"skipped: {module} is not installed")
        raise SkipNotImplemented(f"{module} is not installed") from None


def warm_allocator() -> None:
    """Make glibc keep freed memory, so that neither side pays page faults for its temporaries.

    It is what MALLOC_MMAP_MAX_=0 and a huge MALLOC_TRIM_THRESHOLD_ do.
    """
    if platform.libc_ver()[0] == "glibc":
        mmap_max, trim_threshold = -4, -1
        for option, value in ((mmap_max, 0), (trim_threshold, -1)):
            if not ctypes.CDLL(None).mallopt(option, value):
                raise OSError(f"mallopt refused option {option}")


def best_times(*functions: Callable[[], object], rounds: int = 5) -> list[float]:
    """The best time of each function, in seconds. They are warmed up, then take turns."""
    warm_allocator()
    calls = []
    for function in functions:
        function()
        start = time.perf_counter()
        function()
        calls.append(max(1, int(1e-3 / (time.perf_counter() - start))))  # for the clock's sake
    best = [float("inf")] * len(functions)
    for _ in range(1 if SMALL else rounds):
        for index, function in enumerate(functions):
            time.sleep(0 if SMALL else _PAUSE)
            end = time.perf_counter() + (1e-3 if SMALL else _TURN)
            while (start := time.perf_counter()) < end:
                for _ in range(calls[index]):
                    function()
                best[index] = min(best[index], (time.perf_counter() - start) / calls[index])
    return best


def speedup(ours: Callable[[], object], theirs: Callable[[], object], rounds: int = 5) -> float:
    """How many times as fast `ours` is."""
    our_time, their_time = best_times(ours, theirs, rounds=rounds)
    return their_time / our_time


def unit(name: str):
    """Give a `track_` benchmark its unit."""

    def decorate(function):
        function.unit = name
        return function

    return decorate
