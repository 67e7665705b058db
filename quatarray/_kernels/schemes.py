"""Ways to multiply two spectra by real matrix products.

Frequencies k and -k of a quaternion tensor form the complex 2 x 2 block matrix

    [  F1[k]         F2[k]       ]
    [ -conj F2[-k]   conj F1[-k] ]

and Algorithm 5.1's eight permuted slice products are the product of two such matrices.
A frequency that is its own mirror (0 and p/2) is a quaternion matrix instead. Either product is
bilinear, so it can be written as: combine each operand's real parts into *planes*, multiply
planes, and combine the resulting planes.
"""

import functools
from typing import NamedTuple

import numpy as np

from .jit import Floats


class Bilinear(NamedTuple):
    """A product in the form ``result @ einsum("cab,a,b", products, left @ x, right @ y)``."""

    left: Floats
    right: Floats
    products: Floats
    result: Floats


def _by_definition(table: Floats) -> Bilinear:
    identity = np.eye(len(table))
    return Bilinear(identity, identity, table, identity)


def _by_rank(left: list[list[int]], right: list[list[int]], result: list[list[float]]) -> Bilinear:
    """Plane r of the result is plane r of the left operand times plane r of the right."""
    identity = np.eye(len(left))
    products = np.einsum("ca,cb->cab", identity, identity)
    return Bilinear(
        np.array(left, float), np.array(right, float), products, np.array(result, float)
    )


@functools.cache
def multiplication_table(width: int) -> Floats:
    """``table[c, a, b]``, the coefficient of unit c in the product of units a and b.

    Each algebra doubles the last by (a, b)(c, d) = (ac - conj(d) b, da + b conj(c)).
    """
    if width == 1:
        return np.ones((1, 1, 1))
    table = multiplication_table(width // 2)
    half = len(table)
    conj = np.r_[1.0, -np.ones(half - 1)]
    reverse = table.transpose(0, 2, 1)
    low, high = slice(half), slice(half, None)
    result = np.zeros((2 * half,) * 3)
    result[low, low, low] = table
    result[low, high, high] = -reverse * conj
    result[high, low, high] = reverse
    result[high, high, low] = table * conj
    return result


_COMPLEX_4 = _by_definition(multiplication_table(2))
_QUATERNION_16 = _by_definition(multiplication_table(4))
_BLOCKS_8 = _by_definition(np.einsum("ia,bc,dj->ijabcd", *[np.eye(2)] * 3).reshape(4, 4, 4))

# fmt: off
_COMPLEX_3 = _by_rank(  # Gauss
    [[1, 0], [0, 1], [1, 1]],
    [[1, 0], [0, 1], [1, 1]],
    [[1, -1, 0], [-1, -1, 1]],
)
_BLOCKS_7 = _by_rank(  # Strassen
    [[1, 0, 0, 1], [0, 0, 1, 1], [1, 0, 0, 0], [0, 0, 0, 1], [1, 1, 0, 0], [-1, 0, 1, 0],
     [0, 1, 0, -1]],
    [[1, 0, 0, 1], [1, 0, 0, 0], [0, 1, 0, -1], [-1, 0, 1, 0], [0, 0, 0, 1], [1, 1, 0, 0],
     [0, 0, 1, 1]],
    [[1, 0, 0, 1, -1, 0, 1], [0, 0, 1, 0, 1, 0, 0], [0, 1, 0, 1, 0, 0, 0], [1, -1, 1, 0, 0, 1, 0]],
)
_QUATERNION_8 = _by_rank(  # Howell and Lafon
    [[0, 1, 0, 1], [1, 0, -1, 0], [1, 0, 1, 0], [0, -1, 0, 1],
     [0, 0, -1, 1], [1, 1, 0, 0], [1, -1, 0, 0], [0, 0, 1, 1]],
    [[0, 1, 1, 0], [1, 0, 0, 1], [1, 0, 0, -1], [0, 1, -1, 0],
     [0, 0, 1, -1], [1, 1, 0, 0], [0, 0, 1, 1], [1, -1, 0, 0]],
    [[-.5, .5, .5, .5, 1, 0, 0, 0], [-.5, -.5, -.5, .5, 0, 1, 0, 0],
     [.5, -.5, .5, .5, 0, 0, 1, 0], [.5, .5, -.5, .5, 0, 0, 0, 1]],
)
# fmt: on

# The block matrix above, real parts first and row by row, from the components of F[k] and F[-k].
_PAIR = np.eye(8)[[0, 2, 6, 4, 1, 3, 7, 5]] * np.array([1, 1, -1, 1, 1, 1, 1, -1])[:, None]


def _for_pairs(blocks: Bilinear, entries: Bilinear) -> Bilinear:
    """Planes are ordered by the entries' product first, so that those used together are near."""
    left, right, products, result = (
        np.kron(x, y).astype(float) for x, y in zip(entries, blocks, strict=True)
    )
    return Bilinear(left @ _PAIR, right @ _PAIR, products, _PAIR.T @ result)


class Scheme(NamedTuple):
    """How to multiply pairs of frequencies, and the frequencies that stand alone."""

    pair: Bilinear
    single: Bilinear


# Keyed by the number of real matrix products for a pair.
SCHEMES = {
    32: Scheme(_for_pairs(_BLOCKS_8, _COMPLEX_4), _QUATERNION_16),
    24: Scheme(_for_pairs(_BLOCKS_8, _COMPLEX_3), _QUATERNION_8),
    21: Scheme(_for_pairs(_BLOCKS_7, _COMPLEX_3), _QUATERNION_8),
}


def count_planes(scheme: int, p: int) -> int:
    """How many real matrices hold the spectrum of a tensor with `p` slices."""
    pair, single = SCHEMES[scheme]
    return (p - 1) // 2 * len(pair.left) + (2 - p % 2) * len(single.left)
