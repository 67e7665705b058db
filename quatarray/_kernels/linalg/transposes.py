"""Conjugate transposes, in blocks that stay in cache."""

import math

import numpy as np

from ..runtime.jit import INT, Floats, kernel, reads, writes

_SIDE = 16  # columns that are finished together

# The triangle that is copied as it is. Each is the sign of i - j for its entries.
_NEITHER, _LOWER, _UPPER = 0, 1, -1


@kernel(reads(4, "A"), writes(4), INT)
def _transpose(a: Floats, out: Floats, kept: int) -> None:
    count, m, n, _ = out.shape
    for item in range(count):
        for left in range(0, n, _SIDE):
            for i in range(m):
                for j in range(left, min(left + _SIDE, n)):
                    stays = (i - j) * kept > 0
                    row, column = (i, j) if stays else (j, i)
                    sign = 1.0 if stays else -1.0
                    is_real = i == j and kept != _NEITHER
                    out[item, i, j, 0] = a[item, row, column, 0]
                    for c in range(1, 4):
                        out[item, i, j, c] = 0.0 if is_real else sign * a[item, row, column, c]


def _transposed(a: Floats, kept: int) -> Floats:
    *batch, m, n, _ = a.shape
    out = np.empty((math.prod(batch), n, m, 4))
    _transpose(a.reshape(len(out), m, n, 4), out, kept)
    return out.reshape(*batch, n, m, 4)


def conjugate_transpose(a: Floats) -> Floats:
    """Of components (..., m, n, 4)."""
    return _transposed(a, _NEITHER)


def hermitian_from_triangle(a: Floats, lower: bool) -> Floats:
    """The Hermitian matrices with one triangle of (..., n, n, 4), and its diagonal's real part."""
    return _transposed(a, _LOWER if lower else _UPPER)
