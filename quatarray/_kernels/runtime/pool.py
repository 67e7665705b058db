"""Helper threads, which are started on demand and then kept.

`ThreadPoolExecutor.submit` and `Thread.start` take locks in Python code. Ctrl-C at the wrong moment
leaves such a lock held, and the next call waits for ever. Here each step is one call of a built-in
function, so the worst that Ctrl-C can do is to make us start a helper too many.
"""

import _thread
import atexit
import contextlib
import functools
import os
from collections.abc import Callable
from queue import SimpleQueue

from .workers import MAX_WORKERS


class _Pool:
    def __init__(self) -> None:
        self._tasks: SimpleQueue[Callable[[], object] | None] = SimpleQueue()  # None ends a helper
        self._ended: SimpleQueue[None] = SimpleQueue()
        self._helpers: list[int] = []
        self._idle: list[None] = []  # a count that threads can change without a lock

    def _serve(self) -> None:
        try:
            for task in iter(self._tasks.get, None):
                task()
                del task  # it holds on to the caller's arrays
                self._idle.append(None)
        finally:
            self._ended.put(None)

    def submit(self, task: Callable[[], object]) -> None:
        try:
            self._idle.pop()
        except IndexError:
            self._start_helper()
        if self._helpers:
            self._tasks.put(task)

    def _start_helper(self) -> None:
        if len(self._helpers) < MAX_WORKERS:
            with contextlib.suppress(RuntimeError):  # no new threads, as at interpreter shutdown
                self._helpers.append(_thread.start_new_thread(self._serve, ()))

    def close(self) -> None:
        helpers = self._helpers
        self._helpers = []
        for _ in helpers:
            self._tasks.put(None)
        for _ in helpers:
            self._ended.get()


_pool = functools.cache(_Pool)

# A helper that came late may still be in a kernel, whose code the interpreter is about to free.
atexit.register(lambda: _pool().close())
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def enlist(task: Callable[[int], object], workers: int) -> None:
    """Ask helpers to call ``task(1)`` to ``task(workers - 1)``, and do not wait for them.

    There may be no helper to ask, so the caller must be able to do all the work itself.
    """
    for worker in range(1, workers):
        _pool().submit(functools.partial(task, worker))
