"""QR, SVD and Hermitian eigenvectors on components (..., m, n, 4), by quaternion reflections."""

import numpy as np

from .._kernels.linalg.bands import bidiagonal_svd, tridiagonal_eigh
from .._kernels.linalg.condensed import BIDIAGONAL, TRIDIAGONAL, condense
from .._kernels.linalg.householder import triangularize
from .._kernels.linalg.stacks import for_each_quaternion
from .._kernels.linalg.transposes import conjugate_transpose
from .._kernels.runtime.jit import Floats
from .._util.scaling import MATRIX, unit_scale
from .operands import report_overflow


def _qr(a: Floats, rows: int, with_q: bool) -> tuple[Floats, ...]:
    q, r = triangularize(a, rows)
    report_overflow(a, r)
    return (r, q.columns(rows)) if with_q else (r,)


def triangular_factor(a: Floats) -> Floats:
    """The R of the reduced QR factorization."""
    return for_each_quaternion(lambda x: _qr(x, min(x.shape[1:3]), False), a)[0]


def qr(a: Floats, complete: bool) -> tuple[Floats, Floats]:
    """Q and R, whose diagonal is real."""
    rows = a.shape[-3] if complete else min(a.shape[-3:-1])
    r, q = for_each_quaternion(lambda x: _qr(x, rows, True), a)
    return q, r


def _svd(a: Floats, columns: int | None) -> tuple[Floats, ...]:
    """The values of a stack that is not wide; and given U's number of `columns`, also U and V."""
    _, m, n, _ = a.shape
    if 2 * m > 3 * n > 0:  # QR is cheaper than the reduction, so it takes the height off first
        outer, r = triangularize(a, n)
        scales = np.ones(len(a))
        if not np.isfinite(r).all():  # a column's norm overflows, but the vectors are in range
            scales = unit_scale(a, MATRIX)
            outer, r = triangularize(a * scales[:, None, None, None], n)
        values, *factors = _svd(r, None if columns is None else n)
        values = values / scales[:, None]
        if columns is None:
            return (values,)
        return values, outer.times(factors[0], columns), factors[1]
    scales = unit_scale(a, MATRIX)
    q, p, band, _ = condense(a, scales, BIDIAGONAL)
    u, values, v = bidiagonal_svd(band, columns is not None)
    values = np.abs(values) / scales[:, None]  # LAPACK may leave a zero negative
    if columns is None:
        return (values,)
    return values, q.times(u[..., None], columns), p.times(v[..., None], n)


def singular_values(a: Floats) -> Floats:
    """In descending order."""
    tall = conjugate_transpose(a) if a.shape[-3] < a.shape[-2] else a
    return for_each_quaternion(lambda x: _svd(x, None), tall)[0]


def svd(a: Floats, full: bool) -> tuple[Floats, Floats, Floats]:
    """U, the singular values and Vh."""
    m, n = a.shape[-3:-1]
    columns = max(m, n) if full else min(m, n)
    tall = conjugate_transpose(a) if m < n else a
    values, u, v = for_each_quaternion(lambda x: _svd(x, columns), tall)
    return (v, values, conjugate_transpose(u)) if m < n else (u, values, conjugate_transpose(v))


def _eigh(a: Floats, vectors: bool) -> tuple[Floats, ...]:
    scales = unit_scale(a, MATRIX)
    q, _, band, _ = condense(a, scales, TRIDIAGONAL)
    values, v = tridiagonal_eigh(band, vectors)
    values = values / scales[:, None]
    return (values, q.times(v[..., None], a.shape[1])) if vectors else (values,)


def eigh(a: Floats) -> tuple[Floats, Floats]:
    """The ascending eigenvalues and the eigenvectors of a Hermitian matrix."""
    values, vectors = for_each_quaternion(lambda x: _eigh(x, True), a)
    return values, vectors


def eigvalsh(a: Floats) -> Floats:
    """The ascending eigenvalues of a Hermitian matrix."""
    return for_each_quaternion(lambda x: _eigh(x, False), a)[0]
