"""Conjugate transposes, in blocks that stay in cache."""

import math

import numpy as np

from ..runtime.jit import INT, Floats, kernel, reads, writes

_SIDE = 16


@kernel(reads(4, "A"), writes(4), INT)
def _transpose(a: Floats, out: Floats, kept: int) -> None:
    """If `kept` is 1 or -1, a's lower or upper triangle stays, with a real diagonal."""
    count, m, n, _ = out.shape
    for item in range(count):
        for left in range(0, n, _SIDE):
            for i in range(m):
                for j in range(left, min(left + _SIDE, n)):
                    stays = (i - j) * kept > 0
                    row, column, sign = (i, j, 1.0) if stays else (j, i, -1.0)
                    out[item, i, j, 0] = a[item, row, column, 0]
                    for c in range(1, 4):
                        out[item, i, j, c] = (
                            0.0 if kept and i == j else sign * a[item, row, column, c]
                        )


def conjugate_transpose(a: Floats, kept: int = 0) -> Floats:
    """Of components (..., m, n, 4). With `kept` = 1 or -1, the Hermitian matrix of one triangle."""
    *batch, m, n, _ = a.shape
    out = np.empty((math.prod(batch), n, m, 4))
    _transpose(a.reshape(len(out), m, n, 4), out, kept)
    return out.reshape(*batch, n, m, 4)
