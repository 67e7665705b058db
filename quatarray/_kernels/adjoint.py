"""Quaternion matrices as complex ones, in which each entry z1 + z2 j is a 2 x 2 block:

    [  z1        z2      ]
    [ -conj z2   conj z1 ]

With the blocks interleaved like this, triangular and diagonal matrices stay so.
"""

import numpy as np

from .jit import Complexes, Floats


def interleave(top: Floats, bottom: Floats) -> Complexes:
    """Blocks whose first row is from `top` and second from `bottom`, both (..., m, n, 4)."""
    *batch, m, n, _ = top.shape
    result = np.empty((*batch, m, 2, n, 4))
    result[..., 0, :, :] = top
    np.multiply(bottom[..., 2:], [-1.0, 1.0], out=result[..., 1, :, :2])
    np.multiply(bottom[..., :2], [1.0, -1.0], out=result[..., 1, :, 2:])
    return result.view(complex).reshape(*batch, 2 * m, 2 * n)


def separate(x: Complexes) -> tuple[Floats, Floats]:
    """The `top` and `bottom` that `interleave` would make `x` from."""
    *batch, rows, columns = x.shape
    blocks = (
        np.ascontiguousarray(x, complex).view(float).reshape(*batch, rows // 2, 2, columns // 2, 4)
    )
    bottom = np.empty((*batch, rows // 2, columns // 2, 4))
    np.multiply(blocks[..., 1, :, :2], [-1.0, 1.0], out=bottom[..., 2:])
    np.multiply(blocks[..., 1, :, 2:], [1.0, -1.0], out=bottom[..., :2])
    return blocks[..., 0, :, :], bottom


def to_adjoint(a: Floats) -> Complexes:
    """The complex (..., 2m, 2n) form of components (..., m, n, 4)."""
    return interleave(a, a)


def from_adjoint(x: Complexes) -> Floats:
    """The quaternion matrix whose adjoint is nearest to `x`."""
    top, bottom = separate(x)
    bottom *= 0.5
    bottom += 0.5 * top
    return bottom
