"""Work spread over an ordinary thread pool, and BLAS kept out of its way.

Kernels release the GIL, so plain threads suffice. Unlike numba's ``prange`` they survive
concurrent callers and ``fork``.
"""

import contextlib
import contextvars
import functools
import operator
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from threadpoolctl import ThreadpoolController

_MAX_HELPERS = 256  # threads start only when a call needs them
_CHUNKS_PER_WORKER = 4  # lets a thread that wakes late or is descheduled take a smaller share


_alone = contextvars.ContextVar("alone", default=False)


@contextlib.contextmanager
def single_threaded() -> Iterator[None]:
    """Make one thread the default here, because the other cores are at work already."""
    token = _alone.set(True)
    try:
        yield
    finally:
        _alone.reset(token)


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def count_workers(workers: int | None = None) -> int:
    """The number of threads meant by a ``workers=`` argument, which reads as in `scipy.fft`."""
    if workers is None:
        return 1 if _alone.get() else _usable_cores()
    try:
        count = operator.index(workers)
    except TypeError:
        raise TypeError(f"workers must be an integer or None, got {workers!r}") from None
    if count < 0:
        count += _usable_cores() + 1
    if count < 1:
        raise ValueError(
            f"workers must be positive, or from -1 (all cores) to -{_usable_cores()}; got {workers}"
        )
    return min(count, _MAX_HELPERS)


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_MAX_HELPERS, thread_name_prefix="quatarray")


def spread(
    task: Callable[[int, int, int], object], count: int, workers: int, chunk: int | None = None
) -> None:
    """Cover ``range(count)`` by calls ``task(worker, start, stop)`` on up to `workers` threads.

    `worker` is below `workers` and belongs to one thread, so it can index scratch memory.
    The caller works too, so the job finishes even if no helper ever starts.
    """
    if chunk is None:
        chunk = count if workers == 1 else -(-count // (workers * _CHUNKS_PER_WORKER))
    if count <= chunk:
        if count:
            task(0, 0, count)
        return
    starts = list(range(0, count, chunk))[::-1]

    def drain(worker: int) -> None:
        token = _alone.set(True)
        try:
            while True:
                try:
                    start = starts.pop()
                except IndexError:
                    return
                task(worker, start, min(start + chunk, count))
        finally:
            _alone.reset(token)
            starts.clear()  # after an error or Ctrl-C, the others stop too

    helpers: list[Future[None]] = []
    with contextlib.suppress(RuntimeError):  # no new threads, as at interpreter shutdown
        for worker in range(1, min(workers, len(starts))):
            # The context carries the caller's `np.errstate`.
            helpers.append(_pool().submit(contextvars.copy_context().run, drain, worker))
    try:
        drain(0)
    finally:
        errors = [helper.exception() for helper in helpers if not helper.cancel()]
    for error in errors:
        if error is not None:
            raise error


def enlist(task: Callable[[int], object], workers: int) -> None:
    """Ask other threads to call ``task(1)`` to ``task(workers - 1)``, and do not wait for them."""
    with contextlib.suppress(RuntimeError):  # no new threads, as at interpreter shutdown
        for worker in range(1, workers):
            _pool().submit(task, worker)


@functools.cache
def _blas_libraries() -> tuple[list[Any], list[Any]]:
    """Those whose number of threads is set for the process, and those with one for each thread."""
    import scipy.linalg  # noqa: F401  (the controller sees only libraries that are loaded)

    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    local = [
        x
        for x in libraries
        if x.internal_api == "mkl"
        or (x.internal_api, x.info().get("threading_layer")) == ("openblas", "openmp")
    ]
    return [x for x in libraries if x not in local], local


def _set_threads(counts: list[tuple[Any, int]]) -> list[tuple[Any, int]]:
    """Set each library's number of threads, and return the settings that were replaced."""
    replaced = []
    for library, count in counts:
        if (current := library.get_num_threads()) not in (count, None):
            # For OpenBLAS, the public method silently ignores all but the first thread to call it.
            getattr(library, "_real_set_num_threads", library.set_num_threads)(count)
            replaced.append((library, current))
    return replaced


class _SharedLimit:
    """A process-wide limit of one thread. Its users are counted, and the last one lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._replaced: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._replaced = _set_threads([(library, 1) for library in _blas_libraries()[0]])
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                _set_threads(self._replaced)

    def forget_users(self) -> None:
        """Start afresh in a forked child, where the threads that held the limit do not exist."""
        if self._users:
            _set_threads(self._replaced)
        self._lock, self._users = threading.Lock(), 0


_shared_limit = _SharedLimit()


@contextlib.contextmanager
def serial_blas() -> Iterator[None]:
    """Make this thread's BLAS calls run on this thread alone."""
    with _shared_limit:
        replaced = _set_threads([(library, 1) for library in _blas_libraries()[1]])
        try:
            yield
        finally:
            _set_threads(replaced)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
    os.register_at_fork(after_in_child=_shared_limit.forget_users)
