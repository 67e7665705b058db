"""Ctrl-C in long calls. Python sees it only between kernel calls, and only on the main thread.

So long work is cut into short calls, and a caller passes the interrupt on to its helper threads.
"""

import contextvars
from collections.abc import Iterator

from .thresholds import ELEMENTS_PER_CALL


class Interrupt:
    """Whether Ctrl-C has reached a thread that others work for."""

    arrived = False


# On a helper thread, that of its caller.
watched: contextvars.ContextVar[Interrupt | None] = contextvars.ContextVar("watched", default=None)


def stop_if_interrupted() -> None:
    """Raise on a helper thread, if Ctrl-C has reached the thread that it works for."""
    if (interrupt := watched.get()) is not None and interrupt.arrived:
        raise KeyboardInterrupt


def step_ranges(count: int, elements: int) -> Iterator[tuple[int, int]]:
    """Cover ``range(count)`` for a kernel whose steps update up to this many elements each."""
    run = max(1, ELEMENTS_PER_CALL // max(elements, 1))
    for start in range(0, count, run):
        stop_if_interrupted()
        yield start, min(start + run, count)
