"""Slice products on whole quaternions, for problems too small to repay planes.

All arrays are (items, rows, columns, p, width), and an operand's single item stands for any.
Each sum is kept as four vectors, one for each component of the left factor, and the units i, j and
k are applied once at the end.
"""

import math

import numpy as np

from ..codegen.simd import Pointer, Vector, advance, load4, pointer_to, shuffler, store, zeros4
from ..runtime.jit import INT, Floats, inline, kernel, reads, writes
from ..runtime.subnormals import flush_subnormals, restore_mode
from ..runtime.threads import spread

_BLOCK = 128  # terms summed apart: keeps rounding errors small and the right factor in cache

# Each takes (q, -q).
_times_i, _times_j, _times_k = shuffler(5, 0, 7, 2), shuffler(6, 3, 0, 5), shuffler(7, 6, 1, 0)


@inline
def _dot(a: Pointer, a_step: int, near: Pointer, far: Pointer, b_step: int, count: int) -> Vector:
    """Σ a1 near + (a2 j) far, where a = a1 + a2 j. With far = near that is Σ a near."""
    w = x = y = z = zeros4()
    for term in range(count):
        left = advance(a, term * a_step)
        b, c = load4(near, term * b_step), load4(far, term * b_step)
        w, x, y, z = w + b * left[0], x + b * left[1], y + c * left[2], z + c * left[3]
    return (w + _times_i(x, x * -1.0)) + (_times_j(y, y * -1.0) + _times_k(z, z * -1.0))


@kernel(reads(5, "A"), reads(5, "A"), writes(5), INT, INT, INT, INT, checked=False)
def _multiply_slices(
    a: Floats, b: Floats, c: Floats, spectral: int, flush: int, start: int, stop: int
) -> None:
    """Fill tubes `start` to `stop` of `c`.

    If `spectral`, the arrays are spectra and c[k] = a1[k] b[k] + (a2[k] j) b[-k]: the permuted
    slice products. Otherwise c[t] = Σ a[t - r] b[r], the T-product's definition.
    """
    _, m, n, p, _ = a.shape
    s = b.shape[2]
    a_item, b_item = a.strides[0] if len(a) > 1 else 0, b.strides[0] if len(b) > 1 else 0
    a_step, a_slice = a.strides[2] // 8, a.strides[3] // 8
    b_step, b_slice = b.strides[1] // 8, b.strides[3] // 8
    mode = flush_subnormals(flush)
    for first in range(0, n, _BLOCK):
        count = min(_BLOCK, n - first)
        item, row, column = start // (m * s), start // s % m, start % s
        for tube in range(start, stop):
            a_offset = (item * a_item + row * a.strides[1]) // 8 + first * a_step
            b_offset = (item * b_item + column * b.strides[2]) // 8 + first * b_step
            left, right = advance(pointer_to(a), a_offset), advance(pointer_to(b), b_offset)
            target = advance(pointer_to(c), tube * p * 4)
            for t in range(p):
                total = load4(target, 4 * t) if first else zeros4()
                if spectral:
                    near = advance(right, t * b_slice)
                    far = advance(right, (p - t if t else 0) * b_slice)
                    total += _dot(advance(left, t * a_slice), a_step, near, far, b_step, count)
                elif p > 2 * count:  # the longer sum goes inside: r up to t, and then beyond it
                    for term in range(count):
                        x, y = advance(left, term * a_step), advance(right, term * b_step)
                        total += _dot(advance(x, t * a_slice), -a_slice, y, y, b_slice, t + 1)
                        x, y = advance(x, (p - 1) * a_slice), advance(y, (t + 1) * b_slice)
                        total += _dot(x, -a_slice, y, y, b_slice, p - 1 - t)
                else:
                    for r in range(p):
                        shifted = advance(left, (t - r if t >= r else t - r + p) * a_slice)
                        near = advance(right, r * b_slice)
                        total += _dot(shifted, a_step, near, near, b_step, count)
                store(target, 4 * t, total)
            column += 1
            if column == s:
                item, row, column = (item, row + 1, 0) if row + 1 < m else (item + 1, 0, 0)
    restore_mode(mode)


def widened(x: Floats) -> Floats:
    """With all four components."""
    if x.shape[-1] == 4:
        return x
    wide = np.zeros((*x.shape[:-1], 4))
    wide[..., : x.shape[-1]] = x
    return wide


def by_definition(
    a: Floats, b: Floats, c: Floats, workers: int, spectral: bool, flush: bool
) -> None:
    """Fill the contiguous `c` by the T-product's sum, or the permuted slice products."""
    a, b, tubes = widened(a), widened(b), math.prod(c.shape[:3])
    spread(lambda _, *span: _multiply_slices.call(a, b, c, spectral, flush, *span), tubes, workers)
