"""The SVD of real bidiagonal matrices and the eigenvectors of tridiagonal ones, by LAPACK."""

import contextlib

import numpy as np

from ..runtime import thresholds
from ..runtime.blas import Workspace, lapack
from ..runtime.blas_threads import blas_limit
from ..runtime.jit import Floats
from ..runtime.workers import get_workers

_UNDIVIDED = 25  # up to this order LAPACK does not divide and conquer, so multiplies no matrices
_CYCLES_PER_ENTRY = 300
_SPARE_ROWS = 8


def _for_stack(name: str, band: Floats, *arguments: Floats | Workspace | str | int) -> None:
    count, _, n = band.shape
    if not count * n:
        return
    # Below the threshold, BLAS's threads would go on spinning while ours apply the reflectors.
    threaded = count == 1 and n >= thresholds.THREADED_BAND
    serial = n > _UNDIVIDED and not threaded
    cycles = count * n * n * _CYCLES_PER_ENTRY
    with blas_limit(get_workers()) if threaded else contextlib.nullcontext():
        lapack(name, *arguments, items=count, cycles=cycles, serial_blas=serial)


def bidiagonal_svd(band: Floats, vectors: bool) -> tuple[Floats, Floats, Floats]:
    """U, the singular values and V for upper bidiagonal matrices (count, 2, n), which are lost."""
    count, _, n = band.shape
    side = n if vectors else 1
    ut, v = np.empty((2, count, side, side))  # LAPACK's column-major U and Vᵀ
    matrix = "U", "I" if vectors else "N", n, band[:, 0], band[:, 1]
    compact_form = Workspace(1), Workspace(1)  # which we do not ask for
    work = Workspace(3 * side * side + 4 * n), Workspace(8 * n)
    _for_stack("dbdsdc", band, *matrix, ut, side, v, side, *compact_form, *work)
    return ut.mT, band[:, 0], v


def bidiagonal_svd_above(band: Floats, floors: Floats) -> tuple[Floats, Floats, Floats]:
    """As `bidiagonal_svd` with vectors, but perhaps of a corner with the values above `floors`.

    Those are (count, 1). A matrix of low rank has all its large entries in the first rows of its
    band, and the leading vectors fall to zero within a few more. The rest then need not be solved.
    """
    large_rows = np.flatnonzero((abs(band).sum(axis=1) > 2 * floors).any(axis=0))
    side = large_rows.max(initial=0) + _SPARE_ROWS
    if 2 * side <= band.shape[2]:
        u, values, v = bidiagonal_svd(band[:, :, :side].copy(), True)
        wanted = values > floors
        # Only the entry beside the corner keeps its triples from being the whole matrix's.
        residuals = abs(band[:, 1, side - 1, None] * u[:, -1]) * wanted
        if (residuals <= np.finfo(float).eps * values[:, :1]).all():
            all_values = bidiagonal_svd(band.copy(), False)[1]
            if np.count_nonzero(abs(all_values) > floors) == np.count_nonzero(wanted):
                return u, values, v
    return bidiagonal_svd(band, True)


def tridiagonal_eigh(band: Floats, vectors: bool) -> tuple[Floats, Floats]:
    """The eigenvalues and eigenvectors of symmetric matrices (count, 2, n), which are lost."""
    count, _, n = band.shape
    side = n if vectors else 1
    vt = np.empty((count, side, side))
    matrix = "I" if vectors else "N", n, band[:, 0], band[:, 1]
    floats = 1 + 4 * n + side * side
    integers = 3 + 5 * n
    work = Workspace(floats), floats, Workspace(integers), integers
    _for_stack("dstedc", band, *matrix, vt, side, *work)
    return band[:, 0], vt.mT
