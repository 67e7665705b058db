"""Work that is put off until its first use: imports and compilation.

Both hold locks, which a forked child would wait on for ever. So ``fork`` waits for them to finish.
"""

# These two also take a lock before a fork. Ours must be taken first, and so registered later.
import concurrent.futures.thread  # noqa: F401
import functools
import importlib
import logging  # noqa: F401
import os
import threading
from types import ModuleType

LOCK = threading.RLock()

if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=LOCK.acquire, after_in_parent=LOCK.release, after_in_child=LOCK.release
    )


@functools.cache
def load(name: str) -> ModuleType:
    """Import a module that would slow down ``import quatarray``."""
    with LOCK:
        return importlib.import_module(name)
