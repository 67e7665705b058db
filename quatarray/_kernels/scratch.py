"""Scratch memory that is kept between calls, because faulting in fresh pages is slow."""

import os
from collections import deque

import numpy as np

from .jit import Floats
from .simd import LANES
from .thresholds import KEPT_MIB

_kept: deque[Floats] = deque(maxlen=1)  # its operations are atomic, so no lock can outlive a fork


def _cap_bytes() -> int:
    text = os.environ.get("QUATARRAY_SCRATCH_MIB")
    if not text:
        return KEPT_MIB << 20
    if not text.strip().isdecimal():
        raise ValueError(f"QUATARRAY_SCRATCH_MIB must be a whole number of MiB, got {text!r}")
    return int(text) << 20


def aligned_empty(size: int) -> Floats:
    """Uninitialised float64 values that start on a 64-byte boundary."""
    raw = np.empty(size + LANES)
    start = -(raw.ctypes.data // 8) % LANES
    return raw[start : start + size]


class Scratch:
    """A context that lends aligned buffers of the given sizes, each a multiple of `LANES`."""

    def __init__(self, *sizes: int) -> None:
        self._sizes = sizes
        self._cap = _cap_bytes()

    def __enter__(self) -> list[Floats]:
        total = sum(self._sizes)
        try:
            block = _kept.pop()
        except IndexError:
            block = None
        if block is None or block.size < total:
            del block  # free the old block before asking for the new one
            block = aligned_empty(total)
        self._block = block
        buffers, start = [], 0
        for size in self._sizes:
            buffers.append(block[start : start + size])
            start += size
        return buffers

    def __exit__(self, error: object, *details: object) -> None:
        # After Ctrl-C a helper thread may still be writing to the block, so it is not lent again.
        if error is None and self._block.nbytes <= self._cap:
            _kept.append(self._block)
