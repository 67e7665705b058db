"""Eigenvalues and eigenvectors."""

import numpy as np

from .._core.dispatch import handles
from .._core.hints import QuaternionLike
from .._core.quaternion import QuaternionArray
from .._kernels.runtime.blas_threads import calls_blas
from .._kernels.runtime.jit import Complexes, Floats, Integers
from .._kernels.spectrum.adjoint import to_adjoint
from .._matrix import unitary
from .._matrix.operands import as_matrices, hermitian_from
from .._matrix.results import EighResult, EigResult

_CLEAR = 1e-6  # a relative distance that rounding errors do not reach


def _hermitian(a: QuaternionLike, triangle: str) -> Floats:
    if triangle.upper() not in ("L", "U"):
        raise ValueError(f'UPLO must be "L" or "U", got {triangle!r}')
    return hermitian_from(as_matrices(a, square=True, finite=False), triangle.upper() == "L")


@handles("linalg.eigh", octonions=False)
def eigh(a: QuaternionLike, UPLO: str = "L") -> EighResult:
    """The eigenvalues and orthonormal eigenvectors of a Hermitian matrix.

    Parameters
    ----------
    a : QuaternionArray, shape (..., n, n)
    UPLO : {"L", "U"}, optional
        The triangle that is read.

    Returns
    -------
    eigenvalues : ndarray, shape (..., n)
        Real and ascending.
    eigenvectors : QuaternionArray, shape (..., n, n)
        As columns.

    Examples
    --------
    >>> qa.linalg.eigh([[2, -qa.j], [qa.j, 2]]).eigenvalues
    array([1., 3.])
    """
    values, vectors = unitary.eigh(_hermitian(a, UPLO))
    return EighResult(values, QuaternionArray._wrap(vectors))


@handles("linalg.eigvalsh", octonions=False)
def eigvalsh(a: QuaternionLike, UPLO: str = "L") -> Floats:
    """The eigenvalues of a Hermitian matrix.

    Parameters
    ----------
    a, UPLO
        As for `eigh`.

    Returns
    -------
    ndarray, shape (..., n)
        Real and ascending.

    Examples
    --------
    >>> qa.linalg.eigvalsh([[0, -qa.k], [qa.k, 0]])
    array([-1.,  1.])
    """
    return unitary.eigvalsh(_hermitian(a, UPLO))


def _scaled_adjoint(a: QuaternionLike) -> tuple[Complexes, Floats]:
    """Scaled to about 1 if it is beyond 1e±100, where some builds of LAPACK do not converge."""
    data = as_matrices(a, square=True)
    scales = unitary.unit_scales(data)
    scales = np.where(abs(np.log10(scales)) > 100, scales, 1.0)[..., None]
    with np.errstate(under="ignore"):
        return to_adjoint(data * scales[..., None, None]), scales


def _unscaled(values: Complexes, scales: Floats) -> Complexes:
    return (np.ascontiguousarray(values).view(float) / scales).view(complex)


def _times_j(x: Complexes) -> Complexes:
    """The second columns of the adjoints whose first columns are those of `x`."""
    result = np.empty_like(x)
    result[..., 0::2, :], result[..., 1::2, :] = -x[..., 1::2, :].conj(), x[..., 0::2, :].conj()
    return result


def _independent(vectors: Complexes) -> list[int]:
    """Unit columns that are independent over the quaternions, by pivoted Gram-Schmidt."""
    rest, chosen = vectors.copy(), []
    for _ in range(len(vectors) // 2):
        lengths = np.linalg.norm(rest, axis=0)
        best = int(lengths.argmax())
        if lengths[best] < _CLEAR:
            break
        chosen.append(best)
        unit = rest[:, [best]] / lengths[best]
        plane = np.hstack([unit, _times_j(unit)])
        rest -= plane @ (plane.conj().T @ rest)
    return chosen


def _one_of_each_pair(values: Complexes, chosen: list[int]) -> list[int]:
    """Extend `chosen` to half of `values`, which come in pairs that are equal up to rounding."""
    free = np.ones(len(values), bool)
    free[chosen] = False
    for n in range(len(values) // 2):
        if n == len(chosen):
            chosen.append(int(free.argmax()))
            free[chosen[n]] = False
        free[np.where(free, abs(values - values[chosen[n]]), np.inf).argmin()] = False
    return chosen


def _representatives(values: Complexes, vectors: Complexes | None) -> tuple[Complexes, Integers]:
    """One eigenvalue from each conjugate pair of an adjoint's, and where it stood.

    Near the real axis the imaginary part does not tell the two apart. There the choice goes by
    the vectors, because those of a repeated eigenvalue must stay independent.
    """
    n = values.shape[-1] // 2
    upper: Complexes = values.real + 1j * abs(values.imag)
    chosen = np.argsort(values.imag, axis=-1)[..., n:]
    margin = _CLEAR * abs(values).max(axis=-1, keepdims=True, initial=0.0)
    clear = ((values.imag > margin).sum(axis=-1) == n) & ((values.imag < -margin).sum(axis=-1) == n)
    for index in map(tuple, np.argwhere(~clear)):
        start = [] if vectors is None else _independent(vectors[index])
        chosen[index] = _one_of_each_pair(upper[index], start)
    order = np.argsort(np.take_along_axis(upper, chosen, -1), axis=-1)
    chosen = np.take_along_axis(chosen, order, -1)
    return np.take_along_axis(upper, chosen, -1), chosen


@handles("linalg.eig", octonions=False)
@calls_blas
def eig(a: QuaternionLike) -> EigResult:
    """Right eigenvalues and eigenvectors: a v = v λ.

    With λ, every q⁻¹ λ q is a right eigenvalue. Each class has one complex member with
    imaginary part ≥ 0, and that is returned.

    Parameters
    ----------
    a : QuaternionArray, shape (..., n, n)

    Returns
    -------
    eigenvalues : ndarray of complex, shape (..., n)
        Sorted by real part, then imaginary part.
    eigenvectors : QuaternionArray, shape (..., n, n)
        Columns of norm 1, which are independent if `a` is diagonalizable.

    Examples
    --------
    >>> a = qa.random.normal((3, 3), rng=0)
    >>> values, vectors = qa.linalg.eig(a)
    >>> np.allclose(a @ vectors, vectors * values)
    True
    """
    adjoint, scales = _scaled_adjoint(a)
    both, columns = np.linalg.eig(adjoint)
    both, columns = both.astype(complex), columns.astype(complex)
    values, chosen = _representatives(both, columns)
    # If v belongs to λ, then v j belongs to conj λ.
    columns = np.where(both.imag[..., None, :] < 0, _times_j(columns), columns)
    columns = np.take_along_axis(columns, chosen[..., None, :], -1)
    halves = np.empty((*values.shape, values.shape[-1], 2), complex)
    halves[..., 0], halves[..., 1] = columns[..., 0::2, :], -columns[..., 1::2, :].conj()
    return EigResult(_unscaled(values, scales), QuaternionArray._wrap(halves.view(float)))


@handles("linalg.eigvals", octonions=False)
@calls_blas
def eigvals(a: QuaternionLike) -> Complexes:
    """Right eigenvalues, as `eig` returns them.

    Parameters
    ----------
    a : QuaternionArray, shape (..., n, n)

    Returns
    -------
    ndarray of complex, shape (..., n)

    Examples
    --------
    >>> qa.linalg.eigvals([[1 - 2 * qa.k]])
    array([1.+2.j])
    """
    adjoint, scales = _scaled_adjoint(a)
    return _unscaled(_representatives(np.linalg.eigvals(adjoint).astype(complex), None)[0], scales)
