"""Ways to multiply two spectra by real matrix products.

Frequencies k and -k of a quaternion tensor form the complex 2 x 2 block matrix

    [  F1[k]         F2[k]       ]
    [ -conj F2[-k]   conj F1[-k] ]

and Algorithm 5.1's eight permuted slice products are the product of two such matrices.
A frequency that is its own mirror, such as 0, has a quaternion matrix instead. Either product is
bilinear, so it can be written as: combine each operand's real parts into *planes*, multiply
planes, and combine the resulting planes.
"""

from typing import NamedTuple

import numpy as np

from ..._util.hamilton import TABLE
from ..runtime.jit import Floats
from .structure import COMPLEX, GENERAL, PURE, QUATERNION, REAL, Kinds

# The levels of a formula. Each takes fewer real products than the last, and more planes.
DEFINITION = 0  # 32 products for a pair of general tensors
GAUSS = 1  # 24, with three for a complex product, and Howell and Lafon's eight for a quaternion one
STRASSEN = 2  # 21, with seven products of the blocks as well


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


_COMPLEX_4 = _by_definition(TABLE[:2, :2, :2])
_QUATERNION_16 = _by_definition(TABLE)
_BLOCKS_8 = _by_definition(np.einsum("ia,bc,dj->ijabcd", *[np.eye(2)] * 3).reshape(4, 4, 4))
_SEPARATE_2 = _by_rank([[1, 0], [0, 1]], [[1, 0], [0, 1]], [[1, 0], [0, 1]])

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


def _nested(outer: Bilinear, inner: Bilinear) -> Bilinear:
    """`outer`, where each of its products is an `inner` one."""
    return Bilinear._make(np.kron(x, y) for x, y in zip(outer, inner, strict=True))


def _for_pairs(blocks: Bilinear, entries: Bilinear) -> Bilinear:
    """Planes are ordered by the entries' product first, so that those used together are near."""
    left, right, products, result = _nested(entries, blocks)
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
    """How to multiply single frequencies, where k = -k, and pairs of frequencies."""

    single: Bilinear
    pair: Bilinear


def make_formula(kinds: Kinds, level: int, slicewise: bool) -> Formula:
    """The formula of a `level`, for operands and a result of these kinds.

    If `slicewise`, the two frequencies of a pair are separate quaternion matrices.
    """
    units, blocks = zip(*[_SPANS[kind] for kind in kinds], strict=True)
    general = kinds == GENERAL.kinds
    single = _QUATERNION_8 if general and level >= GAUSS else _restricted(_QUATERNION_16, *units)
    if slicewise:
        return Formula(single, _nested(_SEPARATE_2, single))
    pair = _BLOCKS_7 if general and level >= STRASSEN else _restricted(_BLOCKS_8, *blocks)
    return Formula(single, _for_pairs(pair, _COMPLEX_3 if level >= GAUSS else _COMPLEX_4))
