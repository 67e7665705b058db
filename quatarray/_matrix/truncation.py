"""What needs only the leading singular triples of a stack (count, m, n, parts).

The Gram matrix has the squared singular values for eigenvalues, and reducing it takes about half as
long as reducing the matrix. But its rounding errors are c ε σ₁², and move a result that keeps the
values above τ by c ε σ₁² / τ. Mostly c is below 1. The worst that we have found is 20, for a nearly
constant matrix, whose errors add up, with all its other values just above τ. So the Gram matrix
serves only where σ₁ / τ is at most `GRAM_RATIO`, which keeps the error below 5e-13 σ₁.
"""

import numpy as np

from .._kernels.linalg.transposes import conjugate_transpose
from .._kernels.runtime.jit import Floats
from .products import frobenius_norms, gram, times
from .unitary import FactoredEigh, FactoredSvd

GRAM_RATIO = 100

# Within these norms, the squares that matter neither overflow nor underflow.
_LEAST_NORM = 1e-100
_LARGEST_NORM = 1e100

_SAMPLE = 3  # rows and columns for each triple that is wanted

Triples = tuple[Floats, Floats, Floats]  # U, the singular values and Vh


def _has_norms_up_to(a: Floats, limit: float) -> bool:
    """Whether every Frobenius norm, and so every σ₁, is at most `limit`, and suits squares."""
    norms = frobenius_norms(a)
    return bool(((norms >= _LEAST_NORM) & (norms <= min(limit, _LARGEST_NORM))).all())


def _shrunk_by_gram(a: Floats, tau: float) -> Floats:
    """For a tall a, that is a V diag(1 - τ / σ) V* over the right singular vectors with σ > τ."""
    eigh = FactoredEigh(gram(a), vectors=True)
    values = np.sqrt(np.maximum(eigh.values, 0.0))
    kept = int(np.count_nonzero(values > tau, axis=1).max())
    vectors = eigh.last_vectors(kept)
    del eigh  # to make room for the products
    weights = 1 - tau / np.maximum(values[:, values.shape[1] - kept :], tau)
    weighted = vectors * weights[:, None, :, None]
    if a.shape[1] < a.shape[2]:
        return times(weighted, times(conjugate_transpose(vectors), a))
    return times(times(a, weighted), conjugate_transpose(vectors))


def _shrunk_by_svd(a: Floats, tau: float) -> Floats:
    _, m, n, _ = a.shape
    if m < n:
        return conjugate_transpose(_shrunk_by_svd(conjugate_transpose(a), tau))
    svd = FactoredSvd(a, vectors=True, floor=tau)
    kept = int(np.count_nonzero(svd.values > tau, axis=1).max())
    left = svd.u[:, :, :kept] * np.maximum(svd.values[:, None, :kept] - tau, 0.0)
    right = svd.v[:, :, :kept]
    if 3 * kept < 2 * n:
        adjoint = conjugate_transpose(svd.p.times(right[..., None], kept))
        return times(svd.q_times(left[..., None], kept), adjoint)
    # With most values kept, it is cheaper to multiply while the factors are still real.
    transpose = right @ left.mT
    return svd.q_times(conjugate_transpose(svd.p.times(transpose[..., None], n)), n)


def shrunk(a: Floats, tau: float, whole_norm: float) -> Floats:
    """Each matrix with its singular values lowered by `tau`, to no less than zero.

    The matrices are blocks of one whose σ₁ is at least `whole_norm`, and errors count beside that.
    So a block that is smaller than the whole may have a larger ratio to `tau`.
    """
    if not a.size:
        return a
    reach = GRAM_RATIO * tau
    by_gram = tau < _LARGEST_NORM and _has_norms_up_to(a, max(reach, (reach * whole_norm) ** 0.5))
    return _shrunk_by_gram(a, tau) if by_gram else _shrunk_by_svd(a, tau)


def _is_flat(values: Floats, kept: int, ratio: float) -> bool:
    """Whether the first `kept` of each row of descending values are within this ratio."""
    return bool((values[:, kept - 1] * ratio > values[:, 0]).all())


def _leading_vectors(a: Floats, kept: int) -> Floats | None:
    """The right singular vectors of a tall stack from its Gram matrices, if those serve."""
    _, m, n, _ = a.shape
    side = _SAMPLE * kept
    if not 0 < side <= n or not _has_norms_up_to(a, np.inf):
        return None
    # A submatrix shows most spectra that fall too steeply, before the work is done in vain.
    # Its own falls about twice as far as the matrix's.
    sample = a[:, :: m // side, :: n // side][:, :side, :side]
    if not _is_flat(FactoredSvd(sample, vectors=False).values, kept, 2 * GRAM_RATIO):
        return None
    eigh = FactoredEigh(gram(a), vectors=True)
    is_sure = _is_flat(eigh.values[:, ::-1], kept, GRAM_RATIO**2)
    return eigh.last_vectors(kept) if is_sure else None


def leading_right_vectors(a: Floats, kept: int) -> Floats:
    """The first columns of the V of a full SVD. There may be more of them than `a` has rows."""
    _, m, n, _ = a.shape
    if m < n:
        svd = FactoredSvd(conjugate_transpose(a), vectors=True)
        return svd.q_times(svd.u[:, :, :kept, None], kept)
    if (ascending := _leading_vectors(a, kept)) is not None:
        return np.ascontiguousarray(ascending[:, :, ::-1])
    svd = FactoredSvd(a, vectors=True)
    return svd.p.times(svd.v[:, :, :kept, None], kept)


def leading_svd(a: Floats, kept: int) -> Triples:
    """U, S and Vh for the `kept` largest singular values of each matrix."""
    if a.shape[1] < a.shape[2]:
        v, values, uh = leading_svd(conjugate_transpose(a), kept)
        return conjugate_transpose(uh), values, conjugate_transpose(v)
    # The SVD of a in a basis of the leading vectors has factors that are unitary to rounding.
    basis = _leading_vectors(a, kept)
    svd = FactoredSvd(a if basis is None else times(a, basis), vectors=True)
    v = svd.p.times(svd.v[:, :, :kept, None], kept)
    vh = conjugate_transpose(v if basis is None else times(basis, v))
    return svd.q_times(svd.u[:, :, :kept, None], kept), svd.values[:, :kept], vh
