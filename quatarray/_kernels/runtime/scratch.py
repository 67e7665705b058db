"""Scratch memory that is kept between calls, because faulting in fresh pages is slow."""

import itertools
import os
from collections import deque

import numpy as np

from ..codegen import LINE
from .headers import address_of
from .jit import Floats
from .thresholds import KEPT_MIB

# A block and its address. A deque's operations are atomic, so no lock can outlive a fork.
_kept: deque[tuple[Floats, int]] = deque(maxlen=1)


def _cap_bytes() -> int:
    text = os.environ.get("QUATARRAY_SCRATCH_MIB")
    if not text:
        return KEPT_MIB << 20
    if not text.strip().isdecimal():
        raise ValueError(f"QUATARRAY_SCRATCH_MIB must be a whole number of MiB, got {text!r}")
    return int(text) << 20


def aligned_empty(size: int) -> Floats:
    """Uninitialised float64 values that start on a 64-byte boundary."""
    raw = np.empty(size + LINE)
    start = -(address_of(raw) // 8) % LINE
    return raw[start : start + size]


class Scratch:
    """A context that lends the addresses of aligned buffers. Their sizes are in whole lines."""

    def __init__(self, *sizes: int) -> None:
        self._starts = [*itertools.accumulate(sizes, initial=0)]
        self._cap = _cap_bytes()

    def __enter__(self) -> list[int]:
        try:
            block, address = _kept.pop()
        except IndexError:
            block = None
        if block is None or block.size < self._starts[-1]:
            del block  # free the old block before asking for the new one
            block = aligned_empty(self._starts[-1])
            address = address_of(block)
        self._lent = block, address
        return [address + 8 * start for start in self._starts[:-1]]

    def __exit__(self, *error: object) -> None:
        if self._lent[0].nbytes <= self._cap:
            _kept.append(self._lent)
