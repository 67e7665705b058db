"""How many threads a call may use."""

import contextlib
import functools
import math
import multiprocessing
import os
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from types import FrameType

from ..._util.validation import integer
from .thresholds import FLOATS_PER_THREAD

MAX_WORKERS = 256

_LIMITS = ("OMP_NUM_THREADS", "OMP_THREAD_LIMIT", "NUMBA_NUM_THREADS")
_SCHEDULERS = {"dask.local", "distributed.worker", "joblib.parallel"}


class _Choice(threading.local):
    count: int | None = None


chosen = _Choice()


def _quota_in(group: Path) -> float:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # cgroups 2 and 1
        with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
            time, period = map(int, " ".join((group / x).read_text() for x in names).split())
            if time > 0:
                return time / period
    return math.inf


@functools.cache
def _cpu_quota(root: Path = Path("/")) -> float:
    """The cores' worth of time that this process's control group and those above it allow."""
    groups = {("", "/"), ("cpu", "/")}
    with contextlib.suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                groups |= {(controllers, str(x)) for x in (Path(path), *Path(path).parents)}
    return min(_quota_in(root / "sys/fs/cgroup" / name / path[1:]) for name, path in groups)


def usable_cores() -> int:
    """Those of the process's affinity, within a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, _cpu_quota()))


def _limit_in(name: str) -> int | None:
    text = os.environ.get(name, "").partition(",")[0].strip()  # OpenMP's lists are for nesting
    return int(text) or None if text.isdecimal() else None


def _in_task() -> bool:
    """Whether a scheduler called us. Neither Dask's local ones nor joblib offer a way to ask."""
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__") not in _SCHEDULERS:
        frame = frame.f_back
    return frame is not None


def _default() -> int:
    scheduled = "dask" in sys.modules or "joblib" in sys.modules
    if scheduled and threading.current_thread() is not threading.main_thread() and _in_task():
        return 1
    if text := os.environ.get("QUATARRAY_NUM_THREADS"):
        if not (text.strip().isdecimal() and int(text)):
            raise ValueError(f"QUATARRAY_NUM_THREADS must be a positive integer, got {text!r}")
        return int(text)
    limits = [limit for name in _LIMITS if (limit := _limit_in(name))]
    # A pool of processes that sets no limit has one for each core.
    if not limits and scheduled and multiprocessing.parent_process() and _in_task():
        return 1
    return min([usable_cores(), *limits])


def get_workers() -> int:
    """The most threads that a call from this thread uses, in BLAS too unless that is Accelerate.

    It is the number given to `set_workers`, or else 1 in a task of Dask or of joblib's threads, or
    else ``QUATARRAY_NUM_THREADS``. Without those it is the least of ``OMP_NUM_THREADS``,
    ``OMP_THREAD_LIMIT``, ``NUMBA_NUM_THREADS``, the process's cores and a container's CPU quota.

    Returns
    -------
    int

    Examples
    --------
    >>> qa.get_workers() >= 1
    True
    """
    return chosen.count or min(_default(), MAX_WORKERS)


@contextlib.contextmanager
def set_workers(workers: int) -> Iterator[None]:
    """A context in which calls from this thread use up to `workers` threads.

    Parameters
    ----------
    workers : int
        As in `scipy.fft`: -1 means all cores, -2 all but one.

    Examples
    --------
    >>> with qa.set_workers(1):
    ...     qa.get_workers()
    1
    """
    before = chosen.count
    chosen.count = _checked(workers)
    try:
        yield
    finally:
        chosen.count = before


def _checked(workers: int) -> int:
    count = integer(workers, "workers")
    if count < 0:
        count += usable_cores() + 1
    if count < 1:
        raise ValueError(
            f"workers must be positive, or from -1 (all cores) to -{usable_cores()}; got {workers}"
        )
    return min(count, MAX_WORKERS)


def count_workers(workers: int | None = None) -> int:
    """The number of threads meant by a ``workers=`` argument."""
    return get_workers() if workers is None else _checked(workers)


def workers_for(work: int, share: int = FLOATS_PER_THREAD) -> int:
    """The threads that pay, if each needs `share` of the `work`."""
    return 1 if work < 2 * share else min(get_workers(), work // share)
