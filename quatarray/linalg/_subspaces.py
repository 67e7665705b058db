"""What the SVD gives: polar factors, null spaces and approximations of low rank."""

import math
from typing import Literal, SupportsIndex

import numpy as np

from .._core.hints import QuaternionLike, Seed
from .._core.quaternion import QuaternionArray
from .._kernels.linalg.transposes import conjugate_transpose, hermitian_from_triangle
from .._matrix import unitary
from .._matrix.operands import as_matrices, scaled_back
from .._matrix.precision import default_cutoff, epsilon_of
from .._matrix.results import SVDResult
from .._matrix.sampling import OVERSAMPLING, leading_triples
from .._matrix.schur import product
from .._util.scaling import matrix_exponents, scaled
from .._util.validation import integer, require_not_negative

_wrap = QuaternionArray._wrap
_SAFE_EXPONENT = 100  # within it, no product overflows or loses digits


def polar(
    a: QuaternionLike, side: Literal["right", "left"] = "right"
) -> tuple[QuaternionArray, QuaternionArray]:
    """The polar decomposition a = U P, or a = P U, as in `scipy.linalg.polar`.

    Parameters
    ----------
    a : QuaternionArray, shape (..., m, n)
    side : {"right", "left"}, optional
        Where P stands.

    Returns
    -------
    U : QuaternionArray, shape (..., m, n)
        With orthonormal columns, or rows if m < n, whatever the rank.
    P : QuaternionArray, shape (..., n, n) or (..., m, m)
        Hermitian and positive semidefinite.

    Examples
    --------
    >>> U, P = qa.linalg.polar([[3 * qa.j]])
    >>> np.allclose(U, qa.j), np.allclose(P, 3)
    (True, True)
    """
    if side not in ("right", "left"):
        raise ValueError(f'side must be "right" or "left", got {side!r}')
    data = as_matrices(a)
    exponents = matrix_exponents(data)
    u, s, vh = unitary.svd(scaled(data, -exponents), full=False)
    basis = conjugate_transpose(vh) if side == "right" else u
    p = product(basis * s[..., None, :, None], conjugate_transpose(basis))
    p = hermitian_from_triangle(p, lower=True)
    p = scaled_back(p, exponents, "the factor P")
    return _wrap(product(u, vh)), _wrap(p)


def null_space(
    A: QuaternionLike,
    rcond: float | None = None,
    *,
    overwrite_a: bool = False,
    check_finite: bool = True,
    lapack_driver: Literal["gesdd", "gesvd"] = "gesdd",
) -> QuaternionArray:
    """An orthonormal basis of the x with A x = 0, as in `scipy.linalg.null_space`.

    Parameters
    ----------
    A : QuaternionArray, shape (..., m, n)
        The matrices of a stack must have one rank.
    rcond : float, optional
        As for `pinv`.
    overwrite_a, check_finite, lapack_driver : optional
        Without effect: `A` is never overwritten, and always checked.

    Returns
    -------
    QuaternionArray, shape (..., n, n - rank)

    Examples
    --------
    >>> basis = qa.linalg.null_space([[1, qa.j]])
    >>> basis.shape, np.allclose([[1, qa.j]] @ basis, 0)
    ((2, 1), True)
    """
    if rcond is not None:
        require_not_negative(rcond, "rcond")
    data = as_matrices(A, "A")
    m, n = data.shape[-3:-1]
    data = scaled(data, -matrix_exponents(data))
    _, s, vh = unitary.svd(unitary.triangular_factor(data) if m > n else data, full=True)
    cutoff = default_cutoff(s, max(m, n), epsilon_of(A)) if rcond is None else rcond * s[..., :1]
    ranks = np.unique(np.count_nonzero(s > cutoff, axis=-1)).tolist() or [min(m, n)]
    if len(ranks) > 1:
        raise np.linalg.LinAlgError(
            f"the matrices of the stack have the ranks {ranks}, so their bases differ in shape; "
            "call null_space on each"
        )
    return _wrap(conjugate_transpose(vh[..., ranks[0] :, :, :]))


def randomized_svd(a: QuaternionLike, rank: SupportsIndex, *, rng: Seed = None) -> SVDResult:
    """Approximations to the largest singular values and their vectors, from a random sketch.

    The sketch has 10 columns more than `rank`, and takes two steps of subspace iteration.
    A matrix of no higher rank than that is factored to working precision.

    Parameters
    ----------
    a : QuaternionArray, shape (..., m, n)
    rank : int
        From 0 to min(m, n).
    rng : int or numpy.random.Generator, optional
        A seed or a generator, as for `numpy.random.default_rng`.

    Returns
    -------
    U : QuaternionArray, shape (..., m, rank)
    S : ndarray, shape (..., rank)
        Real and descending.
    Vh : QuaternionArray, shape (..., rank, n)

    Examples
    --------
    >>> a = qa.random.normal((50, 2), rng=0) @ qa.random.normal((2, 40), rng=1)
    >>> U, S, Vh = qa.linalg.randomized_svd(a, 2, rng=0)
    >>> np.allclose(U * S @ Vh, a)
    True
    """
    data = as_matrices(a)
    generator = np.random.default_rng(rng)
    m, n = data.shape[-3:-1]
    k = integer(rank, "rank")
    if not 0 <= k <= min(m, n):
        raise ValueError(f"rank must be from 0 to {min(m, n)} for shape {(m, n)}, got {k}")
    exponents = matrix_exponents(data)
    if (abs(exponents) > _SAFE_EXPONENT).any():
        data = scaled(data, -exponents)
    else:  # which spares a copy
        exponents = np.zeros_like(exponents)
    if k + OVERSAMPLING >= min(m, n):
        u, s, vh = unitary.svd(data, full=False)
    else:
        sample = generator.standard_normal((n, k + OVERSAMPLING, 4))
        stack = data.reshape(math.prod(data.shape[:-3]), m, n, 4)
        triples = leading_triples(sample, k, stack)
        u, s, vh = (x.reshape(data.shape[:-3] + x.shape[1:]) for x in triples)
    s = scaled_back(s[..., :k], exponents[..., 0, 0], "the singular values")
    return SVDResult(_wrap(u[..., :k, :].copy()), s, _wrap(vh[..., :k, :, :].copy()))
