"""Work spread over an ordinary thread pool.

Kernels release the GIL, so plain threads suffice. Unlike numba's ``prange`` they survive
concurrent callers and ``fork``.
"""

import contextlib
import contextvars
import functools
import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from .workers import MAX_WORKERS, chosen

_CHUNKS_PER_WORKER = 4  # lets a thread that wakes late or is descheduled take a smaller share


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(MAX_WORKERS, thread_name_prefix="quatarray")  # started on demand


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
        before, chosen.count = chosen.count, 1  # the other cores are at work already
        try:
            while True:
                try:
                    start = starts.pop()
                except IndexError:
                    return
                task(worker, start, min(start + chunk, count))
        finally:
            chosen.count = before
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


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
