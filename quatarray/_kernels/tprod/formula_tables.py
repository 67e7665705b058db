"""A formula written out as the sparse tables that kernels follow."""

import functools
from typing import Generic, NamedTuple

import numpy as np

from ..codegen import N, Pointer, Value, read_record
from ..fft.planes import Combinations
from ..runtime.jit import Floats, Integers
from .formulas import make_formula
from .structure import Kinds


class _Header(NamedTuple, Generic[N]):
    total: N  # terms
    negative: N  # how many of them, which come first
    next_a: N  # the plane to prefetch
    next_b: N


_MOST_PLANES = 24  # for one frequency or pair
_MOST_TERMS = 4
TERMS_ROW = len(_Header._fields) + 2 * _MOST_TERMS
TERMS_TABLE = _MOST_PLANES * TERMS_ROW  # one for single frequencies, and then one for pairs


class Terms(NamedTuple):
    """The products that add up to one plane of the result: a header, and two planes for each."""

    row: Pointer

    @property
    def header(self) -> _Header[Value]:
        """What the row says of all its terms."""
        return read_record(self.row, _Header)

    def planes(self, term: Value) -> tuple[Value, Value]:
        """Which plane of a and which of b a term multiplies."""
        pair = self.row + len(_Header._fields) + 2 * term
        return pair[0], pair[1]


class FormulaTables(NamedTuple):
    """All that the product on planes needs to know of a formula."""

    left: Combinations
    right: Combinations
    result: Combinations
    terms: Integers  # a row of `Terms` for each plane of the result
    products: tuple[int, int]  # real matrix products for a single frequency, and for a pair

    @property
    def combinations(self) -> tuple[Combinations, Combinations, Combinations]:
        """Those of A, B and C."""
        return self.left, self.right, self.result


def _planes_to_prefetch(products: Floats, axis: int) -> Integers:
    """For each plane of the result, one of a (`axis` 1) or b (2).

    They are taken at an even pace, and just so far ahead that each is there when it is needed.
    """
    terms = np.nonzero(products)
    even = np.arange(len(products), dtype=np.int64) * products.shape[axis] // len(products)
    planes: Integers = even + int(max(terms[axis] - even[terms[0]])) + 1
    return planes


def _terms(products: Floats) -> Integers:
    rows = np.zeros((_MOST_PLANES, TERMS_ROW), np.int64)
    next_a = _planes_to_prefetch(products, 1)
    next_b = _planes_to_prefetch(products, 2)
    for r, signs in enumerate(products):
        negative = np.argwhere(signs < 0)
        pairs = np.concatenate([negative, np.argwhere(signs > 0)])
        words = [*_Header(len(pairs), len(negative), next_a[r], next_b[r]), *pairs.flat]
        rows[r, : len(words)] = words
    return rows


@functools.cache
def formula_tables(kinds: Kinds, level: int, slicewise: bool = False) -> FormulaTables:
    """The tables of `make_formula`."""
    single, pair = make_formula(kinds, level, slicewise)
    return FormulaTables(
        Combinations.of(single.left, pair.left),
        Combinations.of(single.right, pair.right),
        Combinations.of(single.result.T, pair.result.T),
        np.array([_terms(single.products), _terms(pair.products)]),
        (int(np.count_nonzero(single.products)), int(np.count_nonzero(pair.products))),
    )
