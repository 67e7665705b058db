"""Ctrl-C in long calls. Python sees it only between kernel calls, and only on the main thread.

So long work is cut into short calls, and a caller passes the interrupt on to its helper threads.
"""

import contextvars


class Interrupt:
    """Whether Ctrl-C has reached a thread that others work for."""

    arrived = False


# On a helper thread, that of its caller.
watched: contextvars.ContextVar[Interrupt | None] = contextvars.ContextVar("watched", default=None)


def stop_if_interrupted() -> None:
    """Raise on a helper thread, if Ctrl-C has reached the thread that it works for."""
    if (interrupt := watched.get()) is not None and interrupt.arrived:
        raise KeyboardInterrupt
