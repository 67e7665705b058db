"""Calls of `scipy.fft`, which never overlap with a ``fork``.

SciPy locks its plans and its threads' queue, and a child would wait on those locks for ever. It
also ends its threads before a fork, which makes a transform in progress raise an error.

A call and a fork each announce themselves first and then look for the other, so at least one of
them sees the other. The call gives way. There is no lock that Ctrl-C could leave held.
"""

import functools
import os
import threading
import time
from typing import Any

from numpy.typing import NDArray

from ..._loading import load

_PAUSE = 0.001  # seconds between two looks: about what a fork takes

_callers: set[int] = set()  # the threads that are in a call
_forks: list[None] = []  # a count that built-in functions can change


def call_fft(name: str, *args: object, **options: object) -> NDArray[Any]:
    """The result of the transform of this name in `scipy.fft`, real or complex."""
    function, thread = getattr(load("scipy.fft"), name), threading.get_ident()
    while True:
        try:
            _callers.add(thread)
            if not _forks:
                result: NDArray[Any] = function(*args, **options)
                return result
        finally:
            _callers.discard(thread)
        time.sleep(_PAUSE)


def _wait_for_callers() -> None:
    while _callers - {threading.get_ident()}:  # a signal's handler may fork within our own call
        time.sleep(_PAUSE)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_wait_for_callers, after_in_child=_callers.clear)
    # Registered later, and so run sooner. Ctrl-C cannot stop built-ins, so the count stays right.
    os.register_at_fork(
        before=functools.partial(_forks.append, None),
        after_in_parent=_forks.pop,
        after_in_child=_forks.clear,
    )
