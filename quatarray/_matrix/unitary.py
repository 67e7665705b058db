"""QR, SVD and Hermitian eigenvectors on components (..., m, n, 4), by quaternion reflections."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.elementwise.arithmetic import CONJUGATE
from .._kernels.factor import householder
from .._kernels.product.driver import matrix_product
from .._kernels.runtime.interrupts import step_ranges, stop_if_interrupted
from .._kernels.runtime.jit import Floats
from .._kernels.runtime.scratch import aligned_empty
from .._kernels.runtime.simd import LINE
from .._kernels.runtime.thresholds import REFLECTOR_BLOCK
from .._kernels.spectrum.adjoint import from_adjoint, to_adjoint
from .operands import conjugate_transpose

Exponents = NDArray[np.int32]


class _Reflectors(NamedTuple):
    """The product of I - v τ v* over the columns v of `vectors`."""

    vectors: Floats
    tau: Floats

    def apply(self, c: Floats, adjoint: bool = False) -> Floats:
        """Overwrite `c` with this matrix, or its conjugate transpose, times `c`."""
        starts = range(0, self.tau.shape[-2], REFLECTOR_BLOCK)
        for start in starts if adjoint else reversed(starts):
            stop_if_interrupted()
            block = slice(start, start + REFLECTOR_BLOCK)
            v, tau = self.vectors[..., start:, block, :], self.tau[..., block, :]
            vh, size = conjugate_transpose(v), tau.shape[-2]
            # The block is I - V T V*, where T⁻¹ has V* V above the diagonal and τ⁻¹ on it.
            inverse = matrix_product(vh, v) * np.tri(size, k=-1).T[..., None]
            squared = (tau * tau).sum(axis=-1, keepdims=True)
            inverse[..., range(size), range(size), :] = tau * CONJUGATE / squared
            t = from_adjoint(np.linalg.inv(to_adjoint(inverse)).astype(complex, copy=False))
            rows = c[..., start:, :, :]
            step = matrix_product(
                conjugate_transpose(t) if adjoint else t, matrix_product(vh, rows)
            )
            rows -= matrix_product(v, step)
        return c


def normalized(a: Floats) -> tuple[Floats, Exponents]:
    """Each matrix scaled to about 1 by a power of two, and the exponents, of shape (..., 1)."""
    exponents = np.frexp(np.abs(a).max(axis=(-3, -2, -1), initial=0.0))[1][..., None]
    with np.errstate(under="ignore"):
        return np.ldexp(a, -exponents[..., None, None], order="C"), exponents


def _reduce(a: Floats, form: int) -> tuple[Floats, _Reflectors, _Reflectors]:
    """B, Q and P with a = Q B P*. Only the band of B that `form` names is meaningful."""
    *batch, m, n, _ = a.shape
    count, pitch = math.prod(batch), max(1, -(-n // LINE)) * LINE
    matrices = aligned_empty(count * m * 4 * pitch).reshape(count, m, 4, pitch)
    matrices[..., :n], matrices[..., n:] = a.reshape(count, m, n, 4).swapaxes(-2, -1), 0.0
    lefts = max(n - 1, 0) if form == householder.TRIDIAGONAL else min(m, n)
    rights = max(n - 1, 0) if form == householder.BIDIAGONAL else 0
    sides = [
        (np.zeros((count, k, size, 4)), np.empty((count, k, 4)))
        for k, size in ((lefts, m), (rights, n))
    ]
    work = aligned_empty(householder.WORK_ROWS * pitch).reshape(-1, pitch)
    for steps in step_ranges(count * lefts, m * pitch):
        householder.reduce(matrices, form, *sides[0], *sides[1], work, *steps)
    q, p = (
        _Reflectors(*[x.reshape(*batch, *x.shape[1:]) for x in (v.swapaxes(1, 2), tau)])
        for v, tau in sides
    )
    return matrices[..., :n].swapaxes(-2, -1).reshape(a.shape), q, p


def _identity(batch: list[int], rows: int, columns: int, corner: Floats | None = None) -> Floats:
    """The identity as quaternions, with the real matrix `corner` over its top left."""
    result = np.zeros((*batch, rows, columns, 4))
    result[..., 0] = np.eye(rows, columns)
    if corner is not None:
        result[..., : corner.shape[-2], : corner.shape[-1], 0] = corner
    return result


def _triangularize(a: Floats) -> tuple[_Reflectors, Floats]:
    """Q and R, one panel of columns at a time."""
    *batch, m, n, _ = a.shape
    r, exponents = normalized(a)
    k = min(m, n)
    q = _Reflectors(np.zeros((*batch, m, k, 4)), np.empty((*batch, k, 4)))
    for start in range(0, k, REFLECTOR_BLOCK):
        block = slice(start, min(start + REFLECTOR_BLOCK, k))
        r[..., start:, block, :], panel, _ = _reduce(
            r[..., start:, block, :], householder.TRIANGULAR
        )
        q.vectors[..., start:, block, :], q.tau[..., block, :] = panel
        if block.stop < n:
            panel.apply(r[..., start:, block.stop :, :], adjoint=True)
    r[..., np.tri(m, n, -1, dtype=bool), :] = 0.0
    return q, np.ldexp(r, exponents[..., None, None])


def triangular_factor(a: Floats) -> Floats:
    """The R of the reduced QR factorization."""
    return _triangularize(a)[1][..., : min(a.shape[-3:-1]), :, :]


def qr(a: Floats, complete: bool) -> tuple[Floats, Floats]:
    """Q and R, whose diagonal is real."""
    *batch, m, n, _ = a.shape
    q, r = _triangularize(a)
    k = m if complete else min(m, n)
    return q.apply(_identity(batch, m, k)), r[..., :k, :, :]


def _bidiagonalize(a: Floats) -> tuple[Floats, _Reflectors, _Reflectors, Exponents]:
    scaled, exponents = normalized(a)
    band, q, p = _reduce(scaled, householder.BIDIAGONAL)
    return np.tril(np.triu(band[..., : a.shape[-2], :, 0]), 1), q, p, exponents


def singular_values(a: Floats) -> Floats:
    """In descending order."""
    m, n = a.shape[-3:-1]
    if m < n:
        return singular_values(conjugate_transpose(a))
    bidiagonal, _, _, exponents = _bidiagonalize(triangular_factor(a) if m > 2 * n else a)
    return np.ldexp(np.linalg.svdvals(bidiagonal), exponents)


def svd(a: Floats, full: bool) -> tuple[Floats, Floats, Floats]:
    """U, the singular values and Vh."""
    *batch, m, n, _ = a.shape
    if m < n:
        v, s, uh = svd(conjugate_transpose(a), full)
        return conjugate_transpose(uh), s, conjugate_transpose(v)
    if m > 2 * n:  # QR runs on matrix products, so it takes the height off first
        outer, r = _triangularize(a)
        u = _identity(batch, m, m if full else n)
        u[..., :n, :n, :], s, vh = svd(r[..., :n, :, :], full)
        return outer.apply(u), s, vh
    bidiagonal, q, p, exponents = _bidiagonalize(a)
    left, values, right = np.linalg.svd(bidiagonal)
    u = q.apply(_identity(batch, m, m if full else n, left))
    v = p.apply(_identity(batch, n, n, right.mT))
    return u, np.ldexp(values, exponents), conjugate_transpose(v)


def eigh(a: Floats) -> tuple[Floats, Floats]:
    """The ascending eigenvalues and the eigenvectors of a Hermitian matrix."""
    *batch, n, _, _ = a.shape
    tridiagonal, q, exponents = _tridiagonalize(a)
    values, vectors = np.linalg.eigh(tridiagonal)
    return np.ldexp(values, exponents), q.apply(_identity(batch, n, n, vectors))


def eigvalsh(a: Floats) -> Floats:
    """The ascending eigenvalues of a Hermitian matrix."""
    tridiagonal, _, exponents = _tridiagonalize(a)
    return np.ldexp(np.linalg.eigvalsh(tridiagonal), exponents)


def _tridiagonalize(a: Floats) -> tuple[Floats, _Reflectors, Exponents]:
    scaled, exponents = normalized(a)
    band, q, _ = _reduce(scaled, householder.TRIDIAGONAL)
    return np.tril(np.triu(band[..., 0], -1)), q, exponents
