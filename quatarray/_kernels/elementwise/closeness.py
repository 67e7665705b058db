"""The test |a - b| <= atol + rtol |b| in one pass."""

import math

import numpy as np
from numba import types
from numpy.typing import NDArray

from ..runtime.jit import FLOAT, Floats, kernel, reads, writes

_TINY, _HUGE = 1e-290, 1e300  # sums of squares between these have lost nothing


@kernel(reads(2, "A"), reads(2, "A"), FLOAT, FLOAT, writes(1, dtype=types.boolean))
def mark_close(a: Floats, b: Floats, rtol: float, atol: float, out: NDArray[np.bool_]) -> bool:
    """Compare rows of four. It stops and returns False at a value that is extreme or not finite."""
    for n in range(len(out)):
        distance = size = 0.0
        differs = nonzero = False
        for c in range(4):
            step = a[n, c] - b[n, c]
            distance += step * step
            size += b[n, c] * b[n, c]
            differs |= step != 0
            nonzero |= b[n, c] != 0
        underflows = (differs & (distance < _TINY)) | (nonzero & (size < _TINY))
        if underflows or not distance + size < _HUGE:
            return False
        out[n] = not differs or math.sqrt(distance) <= atol + rtol * math.sqrt(size)
    return True
