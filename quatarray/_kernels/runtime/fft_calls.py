"""Calls of `scipy.fft`, kept apart from `os.fork`.

SciPy locks its plans and its threads' queue, and a child would wait on those locks for ever. It
also ends its threads before a fork, which makes a transform in progress raise an error.

A call and a fork each announce themselves first and then look for the other, so at least one of
them sees the other. The call gives way. It takes no lock, which Ctrl-C could leave held.
"""

import functools
import os
import threading
import time

import numpy as np
from numpy.typing import NDArray

from ..._util.loading import LOCK, load

_PAUSE = 0.001  # seconds between two looks: about what a fork takes

# So many pauses after the last call has ended, a fork that still lingers must be held up by someone
# else's hook. That hook may be waiting for a call that gives way, so the call then goes ahead.
_PATIENCE = 1000

_callers: set[int] = set()  # the threads that are in a call
_forks: list[None] = []  # an entry for each fork in progress


def call_fft(name: str, *args: object, **options: object) -> NDArray[np.inexact]:
    """The result of the transform of this name in `scipy.fft`, real or complex."""
    function = getattr(load("scipy.fft"), name)
    thread = threading.get_ident()
    pauses = 0
    while True:
        try:
            _callers.add(thread)
            if not _forks or pauses == _PATIENCE:
                result: NDArray[np.inexact] = function(*args, **options)
                return result
        finally:
            _callers.discard(thread)
        pauses = 0 if _callers else pauses + 1
        time.sleep(_PAUSE)


def _wait_for_callers() -> None:
    try:
        while _callers - {threading.get_ident()}:  # a signal's handler may fork within our own call
            time.sleep(_PAUSE)
    except KeyboardInterrupt:  # Python only prints it, and forks all the same
        _wait_for_callers()
        raise


if hasattr(os, "register_at_fork"):
    # The `before` hooks run from the last to the first.
    # 3. Wait for the calls in progress.
    os.register_at_fork(before=_wait_for_callers, after_in_child=_callers.clear)
    # 2. Hold back new calls. These hooks are built-in functions, which Ctrl-C cannot stop.
    os.register_at_fork(
        before=functools.partial(_forks.append, None),
        after_in_parent=_forks.pop,
        after_in_child=_forks.clear,
    )
    # 1. Wait for compilation now, because it can outlast the patience of those calls.
    os.register_at_fork(
        before=LOCK.acquire, after_in_parent=LOCK.release, after_in_child=LOCK.release
    )
