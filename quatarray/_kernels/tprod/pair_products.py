"""Products of pairs. BLAS serves unless the right factor is so thin that memory is the limit."""

import math

import numpy as np

from ..codegen.simd import advance, load4, pointer_to, shuffler, store, zeros4
from ..runtime.blas_threads import blas_for
from ..runtime.jit import INT, Complexes, Floats, kernel, reads, writes
from ..runtime.subnormals import flush_subnormals, restore_mode
from ..runtime.threads import spread
from ..runtime.thresholds import THIN_COLUMNS
from ..runtime.workers import workers_for

_times_i = shuffler(5, 0, 7, 2)  # takes (z, -z) for two complex numbers z


@kernel(reads(3), reads(3), writes(3), INT, INT, INT)
def _multiply_thin(a: Floats, b: Floats, c: Floats, flush: int, start: int, stop: int) -> None:
    """Fill rows of blocks of the stack `c`, as floats. A shorter stack of operands repeats."""
    m, depth, width = c.shape[1] // 2, a.shape[2], c.shape[2]
    mode = flush_subnormals(flush)
    for row in range(start, stop):
        item, i = divmod(row, m)
        upper = advance(pointer_to(a), (item % len(a) * m + i) * 2 * depth)
        lower, target = advance(upper, depth), advance(pointer_to(c), row * 2 * width)
        for j in range(0, width, 4):
            right = advance(pointer_to(b), item % len(b) * b.shape[1] * width + j)
            re = im = re2 = im2 = low = lim = low2 = lim2 = zeros4()
            for t in range(0, depth, 4):
                x, y = load4(right, 0), load4(right, width)
                re, im = re + x * upper[t], im + x * upper[t + 1]
                re2, im2 = re2 + y * upper[t + 2], im2 + y * upper[t + 3]
                low, lim = low + x * lower[t], lim + x * lower[t + 1]
                low2, lim2 = low2 + y * lower[t + 2], lim2 + y * lower[t + 3]
                right = advance(right, 2 * width)
            im, lim = im + im2, lim + lim2
            store(target, j, re + re2 + _times_i(im, im * -1.0))
            store(target, width + j, low + low2 + _times_i(lim, lim * -1.0))
    restore_mode(mode)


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
    spread(
        lambda _, *span: _multiply_thin(x, y, z, flush, *span), rows, workers_for(rows * x.shape[2])
    )
    return c
