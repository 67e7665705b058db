"""SuperLU's factorization of a complex matrix whose largest parts are about 1.

Its default ordering allows for any row swaps. If the pattern is symmetric and the pivots can stay
on the diagonal, an ordering of A + Aᵀ fills in about half as much, and iterative refinement makes
up for the pivots' growth. That is UMFPACK's symmetric strategy: Davis, ACM TOMS 30 (2004).
"""

from collections.abc import Callable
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
_REFINEMENTS = 3
_BACKWARD_ERROR = 4 * EPS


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


def _with_row_swaps(a: "csc_array", name: str, ordering: str | None) -> Solver:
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


def _refined(a: "csc_array", norm: float, solve: Solver, b: Complexes) -> Complexes | None:
    """The solution, once each column has a backward error of a few ε. `norm` is a's ∞-norm."""
    x = solve(b)
    for _ in range(_REFINEMENTS + 1):
        residual = b - a @ x
        sizes = np.abs(x).max(axis=0)
        if (
            np.isfinite(sizes) & (np.abs(residual).max(axis=0) <= _BACKWARD_ERROR * norm * sizes)
        ).all():
            return x
        x += solve(residual)
    return None


def super_lu(a: "csc_array", name: str, ordering: str | None) -> Solver:
    """The solver for a matrix with sorted indices, which messages call `name`."""
    on_diagonal = None
    if ordering is None and _suits_diagonal_pivots(a):
        options = {"diag_pivot_thresh": _LEAST_PIVOT, "options": {"SymmetricMode": True}}
        on_diagonal = _factor(a, permc_spec="MMD_AT_PLUS_A", **options)
    if on_diagonal is None:
        return _with_row_swaps(a, name, ordering)
    norm = float(np.bincount(a.indices, np.abs(a.data)).max())
    fallback: Solver | None = None

    def solve(b: Complexes) -> Complexes:
        nonlocal on_diagonal, fallback
        if on_diagonal is not None and (x := _refined(a, norm, on_diagonal, b)) is not None:
            return x
        on_diagonal = None  # which frees its factors
        fallback = fallback or _with_row_swaps(a, name, None)
        return fallback(b)

    return solve
