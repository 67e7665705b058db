"""QR, SVD and Hermitian eigenvectors by Householder reflections.

Matrices are components (..., m, n, parts), with 1, 2 or 4 parts for real, complex or quaternion
entries. Their factors have entries of the same kind.
"""

import numpy as np
from numpy.typing import NDArray

from .._core.hints import Unknown
from .._kernels.linalg.bands import bidiagonal_svd, bidiagonal_svd_above, tridiagonal_eigh
from .._kernels.linalg.condensed import condense
from .._kernels.linalg.householder import triangularize
from .._kernels.linalg.norms import all_finite
from .._kernels.linalg.pivoting import triangularize_with_pivots
from .._kernels.linalg.stacks import for_each_of_components
from .._kernels.linalg.transposes import conjugate_transpose
from .._kernels.linalg.two_sided import Bidiagonal, Tridiagonal
from .._kernels.runtime.jit import Floats, Integers
from .._util.scaling import MATRIX, unit_scale
from .operands import report_overflow


def _qr(a: Floats, rows: int, with_q: bool) -> tuple[Floats, ...]:
    q, r = triangularize(a, rows)
    report_overflow(a, r)
    return (r, q.columns(rows)) if with_q else (r,)


def triangular_factor(a: Floats) -> Floats:
    """The R of the reduced QR factorization."""
    return for_each_of_components(lambda x: _qr(x, min(x.shape[1:3]), False), a)[0]


def qr(a: Floats, complete: bool) -> tuple[Floats, Floats]:
    """Q and R, whose diagonal is real."""
    rows = a.shape[-3] if complete else min(a.shape[-3:-1])
    r, q = for_each_of_components(lambda x: _qr(x, rows, True), a)
    return q, r


def pivoted_qr(a: Floats, rows: int, with_q: bool) -> tuple[NDArray[Unknown], ...]:
    """Q if it is wanted, so many rows of R, and the order of the columns, for quaternions."""

    def factors(x: Floats) -> tuple[Floats | Integers, ...]:
        q, r, order = triangularize_with_pivots(x, rows)
        report_overflow(x, r)
        return (q.columns(rows), r, order) if with_q else (r, order)

    return for_each_of_components(factors, a)


class FactoredSvd:
    """A stack (count, m, n, parts) with m ≥ n as Q U diag(values) Vᵀ P*.

    U and V are real, and Q and P are reflectors, so that only the columns in use need be formed.
    Given a `floor`, values up to it may be left out, with rows of U and V that are then zero.
    """

    def __init__(self, a: Floats, vectors: bool, floor: float | None = None) -> None:
        _, m, n, _ = a.shape
        self._outer = None
        scales = None
        if 2 * m > 3 * n > 0:  # QR is cheaper than the reduction, so it takes the height off first
            self._outer, r = triangularize(a, n)
            if not all_finite(r):  # a column's norm overflows, but the vectors are in range
                scales = unit_scale(a, MATRIX)[:, None]
                self._outer, r = triangularize(a * scales[..., None, None], n)
            a = r
        self._q, self.p, band, sizes = condense(a, Bidiagonal, vectors)
        if floor is None or scales is not None:
            self.u, values, self.v = bidiagonal_svd(band, vectors)
        else:
            self.u, values, self.v = bidiagonal_svd_above(band, floor / sizes)
        self.values = np.abs(values) * sizes  # LAPACK may leave a zero negative
        if scales is not None:
            self.values /= scales

    def q_times(self, corner: Floats, columns: int) -> Floats:
        """As `Reflectors.times`."""
        if self._outer is None:
            return self._q.times(corner, columns)
        return self._outer.times(self._q.times(corner, corner.shape[2]), columns)


def _tall(a: Floats) -> Floats:
    return conjugate_transpose(a) if a.shape[-3] < a.shape[-2] else a


def singular_values(a: Floats) -> Floats:
    """In descending order."""
    return for_each_of_components(lambda x: (FactoredSvd(x, False).values,), _tall(a))[0]


def svd(a: Floats, full: bool) -> tuple[Floats, Floats, Floats]:
    """U, the singular values and Vh."""
    m, n = a.shape[-3:-1]

    def factors(tall: Floats) -> tuple[Floats, Floats, Floats]:
        f = FactoredSvd(tall, vectors=True)
        u = f.q_times(f.u[..., None], max(m, n) if full else min(m, n))
        return u, f.values, f.p.times(f.v[..., None], min(m, n))

    u, values, v = for_each_of_components(factors, _tall(a))
    return (v, values, conjugate_transpose(u)) if m < n else (u, values, conjugate_transpose(v))


class FactoredEigh:
    """A Hermitian stack's ascending eigenvalues and, on demand, vectors.

    Only the upper triangles are read.
    """

    def __init__(self, a: Floats, vectors: bool) -> None:
        self._q, _, band, sizes = condense(a, Tridiagonal, vectors)
        values, self._real_vectors = tridiagonal_eigh(band, vectors)
        self.values = values * sizes

    def last_vectors(self, count: int) -> Floats:
        """Those of the largest eigenvalues."""
        first = self.values.shape[1] - count
        return self._q.times(self._real_vectors[:, :, first:, None], count)


def _eigh(a: Floats) -> tuple[Floats, Floats]:
    factors = FactoredEigh(a, vectors=True)
    return factors.values, factors.last_vectors(a.shape[1])


def eigh(a: Floats) -> tuple[Floats, Floats]:
    """The ascending eigenvalues and the eigenvectors of a Hermitian matrix."""
    return for_each_of_components(_eigh, a)


def eigvalsh(a: Floats) -> Floats:
    """The ascending eigenvalues of a Hermitian matrix."""
    return for_each_of_components(lambda x: (FactoredEigh(x, False).values,), a)[0]
