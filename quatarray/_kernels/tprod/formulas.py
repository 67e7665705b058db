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

from ..runtime.jit import Floats
from .structure import COMPLEX, PURE, QUATERNION, REAL, Kinds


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


def _restricted(product: Bilinear, left: Floats, right: Floats, result: Floats) -> Bilinear:
    """A product by definition, for operands and a result in the spans of these rows.

    A row's first nonzero entry is 1 and is in no other row, so it is that row's coordinate.
    """
    a, b, c = (np.eye(4)[np.argmax(basis != 0, axis=1)] for basis in (left, right, result))
    table = np.einsum("ci,ijk,aj,bk->cab", c, product.products, left, right)
    return Bilinear(a, b, table, result.T)


# What a tensor of each kind spans: as a quaternion, and as the block matrix, row by row.
_UNITS = np.eye(4)
_SPANS = {
    REAL: (_UNITS[:1], np.array([[1.0, 0, 0, 1]])),
    COMPLEX: (_UNITS[:2], _UNITS[[0, 3]]),
    PURE: (_UNITS[1:], np.array([[1.0, 0, 0, -1], [0, 1, 0, 0], [0, 0, 1, 0]])),
    QUATERNION: (_UNITS, _UNITS),
}


class Formula(NamedTuple):
    """How to multiply the frequencies that stand alone, and pairs of frequencies."""

    single: Bilinear
    pair: Bilinear


def make_formula(kinds: Kinds, savings: int, slicewise: bool) -> Formula:
    """The formula for operands and a result of these kinds.

    With `savings` = 0 it follows the definitions. From 1 on it uses Gauss's three products for a
    complex one and Howell and Lafon's eight for a quaternion one, and 2 adds Strassen's seven for
    the blocks. A pair of general tensors then takes 32, 24 or 21 real products.

    If `slicewise`, the two frequencies of a pair are separate quaternion matrices.
    """
    units, blocks = zip(*[_SPANS[kind] for kind in kinds], strict=True)
    single, pair = _restricted(_QUATERNION_16, *units), _restricted(_BLOCKS_8, *blocks)
    if kinds == (QUATERNION,) * 3:
        single, pair = _QUATERNION_8 if savings else single, _BLOCKS_7 if savings > 1 else pair
    if slicewise:
        twice = (np.eye(2), np.eye(2), np.einsum("ca,cb->cab", np.eye(2), np.eye(2)), np.eye(2))
        return Formula(
            single,
            Bilinear(*(np.kron(x, y).astype(float) for x, y in zip(twice, single, strict=True))),
        )
    return Formula(single, _for_pairs(pair, _COMPLEX_3 if savings else _COMPLEX_4))
