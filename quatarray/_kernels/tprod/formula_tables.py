"""A formula written out as the sparse tables that kernels follow."""

import functools
from typing import NamedTuple

import numpy as np

from ..fft.planes import Combinations
from ..runtime.jit import Floats, Integers
from .formulas import make_formula
from .microkernel import TERMS_ROW, TERMS_TABLE
from .structure import Kinds


class FormulaTables(NamedTuple):
    """All that the product on planes needs to know of a formula."""

    left: Combinations
    right: Combinations
    result: Combinations
    terms: Integers  # of each plane of the result: see `microkernel.Product`
    products: tuple[int, int]  # real matrix products for a frequency alone, and for a pair


def _terms(products: Floats) -> Integers:
    rows = np.zeros((TERMS_TABLE // TERMS_ROW, TERMS_ROW), np.int64)
    planes, *sources = np.nonzero(products)
    # Planes are prefetched in order, and just so far ahead that each is there when it is needed.
    paces = [np.arange(len(products)) * count // len(products) for count in products.shape[1:]]
    leads = [max(used - pace[planes]) + 1 for used, pace in zip(sources, paces, strict=True)]
    for r, table in enumerate(products):
        pairs = np.concatenate([np.argwhere(table < 0), np.argwhere(table > 0)])
        ahead = [pace[r] + lead for pace, lead in zip(paces, leads, strict=True)]
        rows[r, :4] = np.array([len(pairs), np.count_nonzero(table < 0), *ahead])
        rows[r, 4 : 4 + pairs.size] = pairs.ravel()
    return rows


@functools.cache
def formula_tables(kinds: Kinds, savings: int, slicewise: bool = False) -> FormulaTables:
    """The tables of `make_formula`."""
    single, pair = make_formula(kinds, savings, slicewise)
    return FormulaTables(
        Combinations.of(single.left, pair.left, inverse=False),
        Combinations.of(single.right, pair.right, inverse=False),
        Combinations.of(single.result, pair.result, inverse=True),
        np.array([_terms(single.products), _terms(pair.products)]),
        (int(np.count_nonzero(single.products)), int(np.count_nonzero(pair.products))),
    )
