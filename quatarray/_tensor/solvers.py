"""Inverses and linear systems under the T-product."""

from typing import overload

import numpy as np

from .._core.hints import DaskArray, LazyArray, TensorLike
from .._core.lazy import has_lazy_version
from .._core.quaternion import QuaternionArray
from .._kernels.runtime.jit import Complexes, Floats
from .._kernels.tprod.pair_products import multiply_pairs
from .._matrix.precision import epsilon_of, reciprocals
from .._matrix.systems import solve_pairs
from .._util.validation import require_not_negative
from . import spectral
from .transforms import Transform, TransformLike


def require_square(shape: tuple[int, ...], instead: str = "tpinv") -> None:
    """Refuse a tensor of this shape unless its slices are square."""
    if shape[-3] != shape[-2]:
        raise np.linalg.LinAlgError(
            f"A must have square slices, (..., n, n, p), got shape {shape}; "
            f"`qa.{instead}` takes any shape"
        )


def solution_shape(a: tuple[int, ...], b: tuple[int, ...]) -> tuple[int, ...]:
    """The shape of X in A * X = B, or an error that shows the shapes."""
    require_square(a)
    return _system_shape(a, b, "(..., n, n, p) and (..., n, s, p)")


def _system_shape(a: tuple[int, ...], b: tuple[int, ...], expected: str) -> tuple[int, ...]:
    if (a[-3], a[-1]) == (b[-3], b[-1]):
        try:
            return (*np.broadcast_shapes(a[:-3], b[:-3]), a[-2], *b[-2:])
        except ValueError:
            pass
    raise np.linalg.LinAlgError(f"cannot solve with shapes {a} and {b}: expected {expected}")


def solve(a: Complexes, b: Complexes | None, transform: Transform) -> Complexes:
    """For two tensors' pairs. Without `b`, it inverts `a`."""
    return solve_pairs(a, b, transform.p, transform.self_conjugate, transform.subject)


@overload
def tsolve(A: LazyArray, B: TensorLike, *, transform: TransformLike = None) -> DaskArray: ...
@overload
def tsolve(A: TensorLike, B: LazyArray, *, transform: TransformLike = None) -> DaskArray: ...
@overload
def tsolve(A: TensorLike, B: TensorLike, *, transform: TransformLike = None) -> QuaternionArray: ...
@has_lazy_version
def tsolve(
    A: TensorLike | LazyArray, B: TensorLike | LazyArray, *, transform: TransformLike = None
) -> QuaternionArray:
    """The X with ``tprod(A, X)`` = B.

    Parameters
    ----------
    A : QuaternionArray, shape (..., n, n, p)
    B : QuaternionArray, shape (..., n, s, p)
    transform : {None, "dct", "qft"} or array_like, optional
        Which product, as for `tprod`.

    Returns
    -------
    QuaternionArray, shape (..., n, s, p)

    Raises
    ------
    numpy.linalg.LinAlgError
        If A is singular. The message names the frequency.

    Warns
    -----
    scipy.linalg.LinAlgWarning
        If bcirc(A) is singular to working precision.

    Notes
    -----
    Given a Dask array, it returns a lazy one.

    Examples
    --------
    >>> A, B = qa.random.normal((2, 3, 3, 4), rng=0)
    >>> np.allclose(qa.tprod(A, qa.tsolve(A, B)), B)
    True
    """
    a, basis = spectral.prepare(A, transform)
    b = spectral.checked(B, "B")
    solution_shape(a.shape[:-1], b.shape[:-1])
    x = solve(spectral.finite_pairs(a, basis), spectral.finite_pairs(b, basis, "B"), basis)
    return QuaternionArray._wrap(basis.from_pairs(x))


def tinv(A: TensorLike, *, transform: TransformLike = None) -> QuaternionArray:
    """The inverse under the T-product. It raises and warns as `tsolve` does.

    Parameters
    ----------
    A : QuaternionArray, shape (..., n, n, p)
    transform : {None, "dct", "qft"} or array_like, optional
        Which product, as for `tprod`.

    Returns
    -------
    QuaternionArray, shape (..., n, n, p)

    Examples
    --------
    >>> A = qa.random.normal((3, 3, 4), rng=0)
    >>> np.allclose(qa.tprod(qa.tinv(A), A), qa.teye(3, 4))
    True
    """
    a, basis = spectral.prepare(A, transform)
    require_square(a.shape[:-1])
    x = solve(spectral.finite_pairs(a, basis), None, basis)
    return QuaternionArray._wrap(basis.from_pairs(x))


def _cutoff(values: Floats, shape: tuple[int, ...], rtol: float | None, epsilon: float) -> Floats:
    """The size (..., 1, 1) up to which the pairs' singular values count as zero."""
    if rtol is None:
        return spectral.cutoff(values, shape, epsilon)[..., None]
    cutoff: Floats = rtol * values.max(axis=(-2, -1), keepdims=True, initial=0.0)
    return cutoff


def tpinv(
    A: TensorLike, *, rtol: float | None = None, transform: TransformLike = None
) -> QuaternionArray:
    """The Moore-Penrose pseudoinverse under the T-product.

    Parameters
    ----------
    A : QuaternionArray, shape (..., m, n, p)
    rtol : float, optional
        The share of the largest singular value of bcirc(A) up to which one counts as zero.
        By default that of `linalg.pinv` for bcirc(A). In single or half precision, its Frobenius
        norm is the largest of any frequency.
    transform : {None, "dct", "qft"} or array_like, optional
        Which product, as for `tprod`.

    Returns
    -------
    QuaternionArray, shape (..., n, m, p)

    Examples
    --------
    >>> A = qa.random.normal((4, 2, 3), rng=0)
    >>> np.allclose(qa.tprod(qa.tpinv(A), A), qa.teye(2, 3))
    True
    """
    a, basis = spectral.prepare(A, transform)
    spectrum = spectral.Spectrum.of(a, basis)
    u, s, vh = spectral.svd(spectrum, full=False)
    with np.errstate(over="ignore", invalid="ignore"):  # `from_pairs` refuses what has overflowed
        weights = reciprocals(s, _cutoff(s, a.shape[:-1], rtol, epsilon_of(A)))
        pairs = multiply_pairs(u * weights[..., None, :], vh).conj().mT
    return QuaternionArray._wrap(basis.from_pairs(pairs, spectrum.real))


def tlstsq(
    A: TensorLike, B: TensorLike, *, rtol: float | None = None, transform: TransformLike = None
) -> QuaternionArray:
    """The X of least norm among those that minimise the Frobenius norm of A * X - B.

    Parameters
    ----------
    A : QuaternionArray, shape (..., m, n, p)
    B : QuaternionArray, shape (..., m, s, p)
    rtol : float, optional
        As for `tpinv`.
    transform : {None, "dct", "qft"} or array_like, optional
        Which product, as for `tprod`. Unless M* M is a multiple of the identity, the norms that
        are least are those of the transformed tensors.

    Returns
    -------
    QuaternionArray, shape (..., n, s, p)
        The product of ``tpinv(A)`` and B.

    Examples
    --------
    >>> A, X = qa.random.normal((5, 2, 3), rng=0), qa.random.normal((2, 1, 3), rng=1)
    >>> np.allclose(qa.tlstsq(A, qa.tprod(A, X)), X)
    True
    """
    a, basis = spectral.prepare(A, transform)
    b = spectral.checked(B, "B")
    _system_shape(a.shape[:-1], b.shape[:-1], "(..., m, n, p) and (..., m, s, p)")
    if rtol is not None:
        require_not_negative(rtol, "rtol")
    spectrum = spectral.Spectrum.of(a, basis)
    u, s, vh = spectral.svd(spectrum, full=False)
    # A tiny value's reciprocal may overflow where the quotient does not.
    divisors = np.where(s > _cutoff(s, a.shape[:-1], rtol, epsilon_of(A)), s, np.inf)[..., None]
    projected = multiply_pairs(u.conj().mT, spectral.finite_pairs(b, basis, "B"))
    with np.errstate(over="ignore"):
        weighted = (projected.view(float) / divisors).view(complex)
    x = basis.from_pairs(
        multiply_pairs(vh.conj().mT, weighted), spectrum.real and spectral.is_real(b)
    )
    return QuaternionArray._wrap(x)
