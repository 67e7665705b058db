"""Products of pairs. BLAS serves unless the right factor is so thin that memory is the limit."""

import math

import numpy as np

from ..codegen import Array, Value, Variable, loop, unit_times, zeros
from ..runtime.blas_threads import blas_for
from ..runtime.jit import INT, Complexes, reads, vector_kernel, writes
from ..runtime.subnormals import flushing_subnormals
from ..runtime.threads import spread
from ..runtime.thresholds import THIN_COLUMNS
from ..runtime.workers import workers_for


@vector_kernel(reads(3), reads(3), writes(3), INT, INT, INT)
def _multiply_thin(a: Array, b: Array, c: Array, flush: Value, start: Value, stop: Value) -> None:
    """Fill rows of 2 x 2 blocks of the stack `c`, as floats. An operand's shorter stack repeats."""
    m = c.shape[1] // 2
    depth = a.shape[2]
    width = c.shape[2]
    with flushing_subnormals(flush), loop(start, stop) as row:
        item = row // m
        left = a.data + (item % a.shape[0] * m + row % m) * 2 * depth
        right = b.data + item % b.shape[0] * b.shape[1] * width
        with loop(0, width, 4) as j:
            # A vector is a row of a block of b. Each of the eight floats in a block of a has its
            # own sum, which hides the latency of adding.
            sums = [[Variable(zeros(4)) for _ in range(4)] for _ in range(2)]
            with loop(0, depth // 4) as k:
                block = [(right + j).load((2 * k + r) * width, 4) for r in range(2)]
                for r, totals in enumerate(sums):
                    for n, total in enumerate(totals):
                        total.value += block[n // 2] * (left + r * depth + 4 * k)[n]
            for r, totals in enumerate(sums):
                re, im, next_re, next_im = (total.value for total in totals)
                # Two complex numbers times i are the packed quaternion that they form, times i.
                result = re + next_re + unit_times(1, im + next_im)
                c.data.store((2 * row + r) * width + j, result)


def multiply_pairs(a: Complexes, b: Complexes, flush: bool = False) -> Complexes:
    """``a @ b``, without NumPy's warnings. With `flush`, our own loop flushes subnormal numbers."""
    short, long = sorted((a.shape[:-2], b.shape[:-2]), key=len)
    fits = long[len(long) - len(short) :] == short and a.shape[-1] == b.shape[-2]
    if not (fits and a.size and b.size and b.shape[-1] <= 2 * THIN_COLUMNS):
        entries = max(math.prod(x.shape[-2:]) for x in (a, b)) // 4
        with blas_for(entries), np.errstate(all="ignore"):
            return a @ b
    c = np.empty((*long, a.shape[-2], b.shape[-1]), complex)
    x, y, z = (
        np.require(v, complex, ["C", "A"]).reshape(-1, *v.shape[-2:]).view(float) for v in (a, b, c)
    )
    rows = len(z) * z.shape[1] // 2
    workers = workers_for(rows * x.shape[2])
    spread(lambda _, start, stop: _multiply_thin(x, y, z, flush, start, stop), rows, workers)
    return c
