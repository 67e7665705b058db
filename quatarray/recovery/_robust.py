"""Splitting a tensor into a part of low tubal rank and a sparse one."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._kernels.jit import Floats
from ..linalg._operands import require_finite
from ._admm import Normalized, as_clip, iterate, size

_START, _DECAY = 0.8, 1.2  # ADMM's threshold as a share of the spectral norm, and its fall


def _steps(data: Normalized, weight: float) -> Iterator[tuple[tuple[Floats, Floats], float]]:
    sparse, dual = np.zeros((2, *data.values.shape))
    tau, scale = _START * data.spectral_norm(data.values), size(data.values) or 1.0
    while True:
        low_rank = data.shrink(data.values - sparse + dual, tau)
        rest = data.values - low_rank + dual
        moduli = np.sqrt(np.einsum("...c,...c", rest, rest))[..., None]
        share = np.divide(
            weight * tau, moduli, out=np.ones_like(moduli), where=moduli > weight * tau
        )
        previous, sparse = sparse, rest * (1 - share)
        gap = data.values - low_rank - sparse
        dual, tau = (dual + gap) / _DECAY, tau / _DECAY
        yield (low_rank, sparse), max(size(gap), size(sparse - previous)) / scale


def robust_pca(
    A: Any,
    *,
    weight: float | None = None,
    tol: float = 1e-8,
    max_iter: int = 500,
    progress: bool = False,
) -> SimpleNamespace:
    """Split A into L + S so that ``tnorm(L, "nuc") + weight * abs(S).sum()`` is least.

    Parameters
    ----------
    A : QuaternionArray, shape (m, n, p) or (m, n)
        Of any scale.
    weight : float, optional
        A larger one makes S sparser. By default 1 / sqrt(max(m, n) p).
    tol, max_iter, progress
        As for `complete`.

    Returns
    -------
    result
        With the attributes ``low_rank`` and ``sparse``, and ``iterations``, ``converged`` and
        ``residuals`` as for `complete`. A component that is zero throughout A stays zero.

    Examples
    --------
    >>> A = qa.full((20, 20, 3), qa.j)
    >>> A[4, 7, 1] += 9 * qa.k
    >>> np.argwhere(abs(qa.recovery.robust_pca(A).sparse) > 1e-6)
    array([[4, 7, 1]])
    """
    given, shape = as_clip(A, "A")
    require_finite(given.reshape(*shape, 4), "A")
    m, n, p, _ = given.shape
    weight = (max(m, n) * p) ** -0.5 if weight is None else weight
    if not 0 < weight < np.inf:
        raise ValueError(f"weight must be positive and finite, got {weight}")
    data = Normalized.of(given)
    parts, report = iterate(_steps(data, weight), "robust_pca", tol, max_iter, progress)
    low_rank, sparse = (data.restore(part, shape) for part in parts)
    return SimpleNamespace(low_rank=low_rank, sparse=sparse, **report)
