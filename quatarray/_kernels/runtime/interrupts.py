"""Long factorizations in short calls, because Python sees Ctrl-C only between calls."""

import contextlib
import contextvars
import threading
from collections.abc import Callable, Iterator
from typing import Any

from .thresholds import ELEMENTS_PER_CALL

_interrupted: contextvars.ContextVar[threading.Event | None]
_interrupted = contextvars.ContextVar("interrupted", default=None)


def stop_if_interrupted() -> None:
    """Raise on a helper thread, if Ctrl-C has reached the thread that it works for."""
    if (event := _interrupted.get()) is not None and event.is_set():
        raise KeyboardInterrupt


def step_ranges(count: int, elements: int) -> Iterator[tuple[int, int]]:
    """Cover ``range(count)`` for a kernel whose steps update up to this many elements each."""
    run = max(1, ELEMENTS_PER_CALL // max(elements, 1))
    for start in range(0, count, run):
        stop_if_interrupted()
        yield start, min(start + run, count)


@contextlib.contextmanager
def shared_interrupt() -> Iterator[Callable[[Callable[..., Any]], Callable[..., Any]]]:
    """Lend a decorator for tasks that threads share, so that Ctrl-C in one stops the others."""
    event = threading.Event()
    if _interrupted.get() is not None:  # an outer caller is watching
        yield lambda task: task
        return

    def watched(task: Callable[..., Any]) -> Callable[..., Any]:
        def run(*args: Any) -> Any:
            token = _interrupted.set(event)
            try:
                return task(*args)
            except KeyboardInterrupt:
                event.set()
                raise
            finally:
                _interrupted.reset(token)

        return run

    try:
        yield watched
    finally:
        event.set()  # for helpers that the caller has stopped waiting for
