"""A check for results that cannot fit in memory.

Operating systems often grant such an allocation and kill the process as it is filled.
"""

import contextlib
import ctypes
import math
import os
import sys
from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_UNCHECKED_BYTES = 64 << 20  # too small to be worth reading the limits


def describe_bytes(count: float) -> str:
    """A size such as ``1.5 GB``."""
    power = min(int(math.log10(max(count, 1))) // 3, 6)
    return f"{count / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB', 'EB')[power]}"


def _total_memory() -> float:
    limits = [math.inf]
    if sys.platform == "win32":
        # MEMORYSTATUSEX is eight words. The first has its size, the fourth the commit limit.
        status = (ctypes.c_uint64 * 8)(64)
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        limits.append(status[3])
    else:
        with contextlib.suppress(ValueError, OSError):
            limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)


def require_memory(count: int, what: str, advice: str) -> None:
    """Raise MemoryError if `count` bytes exceed the memory of this machine or container."""
    if count > _UNCHECKED_BYTES and count > (total := _total_memory()):
        raise MemoryError(
            f"{what} needs {describe_bytes(count)}, and this machine has "
            f"{describe_bytes(total)}; {advice}"
        )
