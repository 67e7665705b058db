"""SuperLU's factorization of a complex matrix whose largest parts are about 1.

Its default ordering allows for any row swaps. If the pattern is symmetric and the pivots can stay
on the diagonal, an ordering of A + Aᵀ fills in about half as much, and iterative refinement makes
up for the pivots' growth. That is UMFPACK's symmetric strategy: Davis, ACM TOMS 30 (2004).
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.linalg import LinAlgError

from .._kernels.runtime.jit import Complexes
from .._matrix.precision import EPS
from .._util.loading import load

if TYPE_CHECKING:
    from scipy.sparse import csc_array

Solver: TypeAlias = Callable[[Complexes], Complexes]

# As shares of the largest entry in a column: what its diagonal must have to begin with, and below
# what it is no longer the pivot. Row swaps ruin the ordering, so the second is tiny.
_LEAST_DIAGONAL = 1e-2
_LEAST_PIVOT = 1e-6

_DENSE = 10  # times √n entries in a column, with which minimum degree takes quadratic time
_COLUMNS = 4  # that are refined together, which takes several copies of them
_SOLVES = 4  # the most for one solution
_BACKWARD_ERROR = 16 * EPS
_UNDERFLOW = 1e-300  # a residual that means nothing, where a solution has died away


def singular(name: str) -> LinAlgError:
    """The error for a zero pivot."""
    return LinAlgError(f"Singular matrix: {name} has no inverse")


def _factor(a: "csc_array", **options: object) -> Solver | None:
    try:
        solve: Solver = load("scipy.sparse.linalg").splu(a, **options).solve
    except RuntimeError as error:
        if "singular" not in str(error):
            raise
        return None
    return solve


def with_row_swaps(a: "csc_array", name: str, ordering: str | None = None) -> Solver:
    """The solver by partial pivoting, for a matrix that messages call `name`."""
    # SuperLU does not always notice a pattern that is singular.
    regular = load("scipy.sparse.csgraph").structural_rank(a.T) == a.shape[0]
    if not regular or (solve := _factor(a, permc_spec=ordering)) is None:
        raise singular(name)
    return solve


def _suits_diagonal_pivots(a: "csc_array") -> bool:
    lengths = np.diff(a.indptr)
    if lengths.min() == 0 or lengths.max() > _DENSE * a.shape[0] ** 0.5:
        return False
    largest = np.maximum.reduceat(np.abs(a.data), a.indptr[:-1])
    if not (np.abs(a.diagonal()) > _LEAST_DIAGONAL * largest).all():
        return False
    rows = a.tocsr()
    return np.array_equal(rows.indptr, a.indptr) and np.array_equal(rows.indices, a.indices)


def _refined(a: "csc_array", sizes: "csc_array", solve: Solver, b: Complexes) -> Complexes | None:
    """The solution, once it is exact for entries that are each a few ε from those of a and b.

    That is Oettli and Prager's test, which no scaling of rows or columns changes. `sizes` is |a|.
    """
    x = np.zeros_like(b)
    residual = b
    for _ in range(_SOLVES):
        x += solve(residual)
        residual = b - a @ x
        allowed = _BACKWARD_ERROR * (sizes @ np.abs(x) + np.abs(b)) + _UNDERFLOW
        if np.isfinite(allowed).all() and (np.abs(residual) <= allowed).all():
            return x
    return None


def _by_blocks(solve: Solver, b: Complexes) -> Complexes:
    if b.ndim == 1:
        return solve(b)
    x = np.empty_like(b)
    for first in range(0, b.shape[1], _COLUMNS):
        x[:, first : first + _COLUMNS] = solve(b[:, first : first + _COLUMNS])
    return x


def with_refinement(a: "csc_array", name: str) -> Solver:
    """As `with_row_swaps`, but on diagonal pivots while those serve. The indices are sorted."""
    on_diagonal = None
    if _suits_diagonal_pivots(a):
        options = {"diag_pivot_thresh": _LEAST_PIVOT, "options": {"SymmetricMode": True}}
        on_diagonal = _factor(a, permc_spec="MMD_AT_PLUS_A", **options)
    if on_diagonal is None:
        return with_row_swaps(a, name)
    sizes = abs(a)
    fallback: Solver | None = None

    def solve(b: Complexes) -> Complexes:
        nonlocal on_diagonal, fallback
        if on_diagonal is not None and (x := _refined(a, sizes, on_diagonal, b)) is not None:
            return x
        on_diagonal = None  # which frees its factors
        fallback = fallback or with_row_swaps(a, name)
        return fallback(b)

    return partial(_by_blocks, solve)
