"""Numbers and matrices that are functions of one matrix."""

from typing import SupportsIndex

import numpy as np

from .._core.convert import components
from .._core.dispatch import handles
from .._core.hints import QuaternionLike, RealLike
from .._core.quaternion import QuaternionArray
from .._kernels.fft.adjoint import from_adjoint, to_adjoint
from .._kernels.linalg import elimination
from .._kernels.linalg.stacks import for_each_of_components
from .._kernels.runtime.blas_threads import calls_blas
from .._kernels.runtime.jit import Floats
from .._matrix import unitary
from .._matrix.operands import as_matrices, report_overflow
from .._matrix.precision import default_cutoff, epsilon_of
from .._matrix.results import NumberOrArray
from .._util.loading import load
from .._util.scaling import MATRIX, unit_scale
from .._util.validation import integer
from ._factorizations import matrices_or_hermitian
from ._norms import NormOrder, norm
from ._solvers import inv

_wrap = QuaternionArray._wrap


@handles("linalg.matrix_rank", octonions=False)
def matrix_rank(
    A: QuaternionLike,
    tol: "RealLike | None" = None,
    hermitian: bool = False,
    *,
    rtol: "RealLike | None" = None,
) -> NumberOrArray:
    """The number of singular values above a threshold.

    Parameters
    ----------
    A : QuaternionArray, shape (n,) or (..., m, n)
    tol, rtol : float or array_like, optional
        The threshold, absolute or as a share of the largest value. The default is that of `pinv`.
    hermitian : bool, optional
        Read only the lower triangle of a Hermitian matrix.

    Returns
    -------
    int or ndarray

    Examples
    --------
    >>> print(qa.linalg.matrix_rank([[1, qa.i], [qa.j, qa.j * qa.i]]))
    1
    """
    if tol is not None and rtol is not None:
        raise ValueError("give tol or rtol, not both")
    values = _wrap(components(A))
    data = matrices_or_hermitian(np.atleast_2d(values), hermitian and values.ndim > 1)
    s = unitary.singular_values(data)
    if rtol is not None:
        tol = np.asarray(rtol) * s.max(axis=-1, initial=0.0)
    elif tol is None:
        tol = default_cutoff(s, max(data.shape[-3:-1]), epsilon_of(A))[..., 0]
    return np.count_nonzero(s > np.asarray(tol)[..., None], axis=-1)


@handles("linalg.cond", octonions=False)
def cond(x: QuaternionLike, p: NormOrder = None) -> NumberOrArray:
    """The condition number ‖x‖ ‖x⁻¹‖, which is infinite for a singular matrix.

    Parameters
    ----------
    x : QuaternionArray, shape (..., m, n)
        Square, unless `p` is None, 2 or -2.
    p : optional
        The order of the norm, as for `numpy.linalg.cond`. By default 2.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> print(qa.linalg.cond([[4 * qa.j, 0], [0, 2]]))
    2.0
    """
    spectral = p in (None, 2, -2)
    data = as_matrices(x, "x", square=not spectral)
    if 0 in data.shape[-3:-1]:
        raise np.linalg.LinAlgError(f"cond is not defined for the empty shape {data.shape[:-1]}")
    with np.errstate(under="ignore"):  # unscaled, the inverse might overflow
        data = data * unit_scale(data, MATRIX)[..., None, None, None]
    with np.errstate(all="ignore"):
        if spectral:
            s = unitary.singular_values(data)
            ratio = s[..., -1] / s[..., 0] if p == -2 else s[..., 0] / s[..., -1]
            return np.where(np.isnan(ratio), np.inf, ratio)[()]
        u, s, vh = unitary.svd(data, full=False)
        # This is the inverse times the least value, so it is finite.
        shares = np.where(s > 0, s[..., -1:] / s, 0.0)
        inverse = _wrap(vh).H * shares[..., None, :] @ _wrap(u).H
        ratio = norm(_wrap(data), p, (-2, -1)) * norm(inverse, p, (-2, -1)) / s[..., -1]
        return np.where(s[..., -1] == 0, np.inf, ratio)[()]


@handles("linalg.matrix_power", octonions=False)
def matrix_power(a: QuaternionLike, n: SupportsIndex) -> QuaternionArray:
    """An integer power, by repeated squaring.

    Parameters
    ----------
    a : QuaternionArray, shape (..., m, m)
    n : int
        If it is negative, `a` is inverted first.

    Returns
    -------
    QuaternionArray, shape (..., m, m)

    Examples
    --------
    >>> np.array_equal(qa.linalg.matrix_power([[0, qa.i], [qa.j, 0]], 4), -np.eye(2))
    True
    """
    matrix = _wrap(as_matrices(a, square=True, finite=False))
    n = integer(n, "the exponent")
    if n == 0:
        identities = _wrap(np.empty(matrix.components.shape))
        identities[...] = np.eye(matrix.shape[-1])
        return identities
    base = inv(matrix) if n < 0 else matrix.copy()
    result = base
    for bit in f"{abs(n):b}"[1:]:
        result = result @ result
        if bit == "1":
            result = result @ base
    report_overflow(base._parts, result._parts)
    return result


@calls_blas
def expm(A: QuaternionLike) -> QuaternionArray:
    """The matrix exponential, by `scipy.linalg.expm`.

    Parameters
    ----------
    A : QuaternionArray, shape (..., n, n)

    Returns
    -------
    QuaternionArray, shape (..., n, n)

    Examples
    --------
    >>> np.allclose(qa.linalg.expm([[0, qa.j], [0, 0]]), [[1, qa.j], [0, 1]])
    True
    """
    data = as_matrices(A, "A", square=True)
    if not data.size:
        return _wrap(data.copy())
    with np.errstate(over="ignore", invalid="ignore"):  # SciPy warns of some overflows only
        result = from_adjoint(load("scipy.linalg").expm(to_adjoint(data)))
    report_overflow(data, result)
    return _wrap(result)


def study_det(a: QuaternionLike) -> NumberOrArray:
    """The Study determinant: that of the complex adjoint, and the product of all σ².

    It is real, not negative, multiplicative, and zero just for singular matrices. For a complex
    matrix it is the squared modulus of the ordinary determinant.

    Parameters
    ----------
    a : QuaternionArray, shape (..., n, n)

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> print(round(qa.linalg.study_det([[2 * qa.j, 1], [0, 3]]), 12))
    36.0
    """

    def pivots(stack: Floats) -> tuple[Floats]:
        return (np.diagonal(elimination.lu(stack)[1], axis1=1, axis2=2).mT.copy(),)

    moduli = abs(_wrap(for_each_of_components(pivots, as_matrices(a, square=True))[0]))
    with np.errstate(divide="ignore"):
        return np.exp(2 * np.log(moduli).sum(axis=-1))
