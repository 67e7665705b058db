"""Work spread over ordinary threads.

Kernels release the GIL, so plain threads suffice. Unlike numba's ``prange`` they survive
concurrent callers and ``fork``.
"""

import contextlib
import contextvars
import threading
from collections.abc import Callable

from .interrupts import Interrupt, watched
from .pool import enlist
from .workers import chosen

_CHUNKS_PER_WORKER = 4  # lets a thread that wakes late or is descheduled take a smaller share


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
    # A helper holds its lock while it works, and the caller ends by taking them all for good.
    # They are reentrant, so that the caller can start again if Ctrl-C comes between two of them.
    busy = [threading.RLock() for _ in range(min(workers, len(starts)))]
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
        if not busy[worker].acquire(blocking=False):  # the caller has finished
            return
        try:
            context.copy().run(drain, worker)
        except BaseException as error:
            starts.clear()
            errors.append(error)
        finally:
            busy[worker].release()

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


def _wait_for(locks: "list[threading.RLock]") -> None:
    for lock in locks:
        lock.acquire()
