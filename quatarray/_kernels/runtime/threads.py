"""Work spread over an ordinary thread pool.

Kernels release the GIL, so plain threads suffice. Unlike numba's ``prange`` they survive
concurrent callers and ``fork``.
"""

import contextlib
import contextvars
import functools
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from .interrupts import Interrupt, watched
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
    The caller works too, so the job finishes even if no helper ever starts. After an error or
    Ctrl-C no more tasks start, and those that are running are waited for.
    """
    if chunk is None:
        chunk = count if workers == 1 else -(-count // (workers * _CHUNKS_PER_WORKER))
    if count <= chunk:
        if count:
            task(0, 0, count)
        return
    starts = list(range(0, count, chunk))[::-1]
    # A helper holds its lock while it works. One that comes late finds nothing left to start.
    busy = [threading.Lock() for _ in range(min(workers, len(starts)))]
    errors: list[BaseException] = []
    interrupt = watched.get() or Interrupt()
    context = contextvars.copy_context()  # it carries the caller's `np.errstate`
    context.run(watched.set, interrupt)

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

    def help_out(worker: int) -> None:
        with busy[worker]:
            try:
                context.copy().run(drain, worker)
            except BaseException as error:
                starts.clear()
                errors.append(error)

    try:
        enlist(help_out, len(busy))
        drain(0)
        _wait_for(busy)
    except BaseException as error:
        starts.clear()
        interrupt.arrived |= isinstance(error, KeyboardInterrupt)
        # Tasks may use the caller's arrays by their addresses, so none may outlive this call,
        # however often Ctrl-C is pressed.
        while True:
            with contextlib.suppress(KeyboardInterrupt):
                _wait_for(busy)
                break
        raise
    if errors:
        raise errors[0]


def _wait_for(locks: list[threading.Lock]) -> None:
    for lock in locks:
        with lock:
            pass


def enlist(task: Callable[[int], object], workers: int) -> None:
    """Ask other threads to call ``task(1)`` to ``task(workers - 1)``, and do not wait for them."""
    with contextlib.suppress(RuntimeError):  # no new threads, as at interpreter shutdown
        for worker in range(1, workers):
            _pool().submit(task, worker)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
