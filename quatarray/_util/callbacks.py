"""The ``callback=`` of iterative methods: it gets each estimate, and may end the run."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


class Stopped(Exception):
    """Carries a callback's wish to stop out of a loop that is not ours, such as SciPy's."""


def check_function(function: object, name: str) -> None:
    """Refuse an optional argument that cannot be called, before any work is done."""
    if function is not None and not callable(function):
        raise TypeError(f"{name} must be a function or None, got {type(function).__name__}")


def asks_to_stop(callback: Callable[[T], object], estimate: T) -> bool:
    """Call it, and tell whether it raised StopIteration, as SciPy's optimizers allow."""
    try:
        callback(estimate)
    except StopIteration:
        return True
    return False
