"""The complex adjoint, for taking a problem to NumPy or SciPy and back."""

import numpy as np

from .._core.algebra import Storage
from .._core.convert import operand
from .._core.hints import QuaternionLike
from .._core.quaternion import QuaternionArray
from .._kernels.fft.adjoint import from_adjoint, to_adjoint
from .._kernels.runtime.jit import Complexes
from .._matrix.operands import as_matrices


def complex_adjoint(a: QuaternionLike) -> Complexes:
    """The complex matrix ``[[A1, A2], [-conj(A2), conj(A1)]]`` of A = A1 + A2 j.

    It turns sums, products, inverses and conjugate transposes into the complex ones.

    Parameters
    ----------
    a : QuaternionArray, shape (..., m, n)

    Returns
    -------
    ndarray, shape (..., 2m, 2n)

    Examples
    --------
    >>> qa.linalg.complex_adjoint(qa.array([[[1, 2, 3, 4]]]))
    array([[ 1.+2.j,  3.+4.j],
           [-3.+4.j,  1.-2.j]])
    """
    a1, a2 = QuaternionArray._wrap(as_matrices(a, finite=False)).to_complex()
    return np.block([[a1, a2], [-a2.conj(), a1.conj()]])


def from_complex_adjoint(x: QuaternionLike) -> QuaternionArray:
    """The inverse of `complex_adjoint`.

    Parameters
    ----------
    x : array_like, shape (..., 2m, 2n)

    Returns
    -------
    QuaternionArray, shape (..., m, n)
        The matrix whose adjoint is nearest to `x`.

    Raises
    ------
    ValueError
        If `x` is not an adjoint to within 1e-6 of its largest entry.

    Examples
    --------
    >>> qa.linalg.from_complex_adjoint([[0, 1], [-1, 0]])
    QuaternionArray([[0+0i+1j+0k]])
    """
    matrix = operand(x)
    if isinstance(matrix, Storage):
        raise TypeError("expected a complex matrix, got quaternions")
    if matrix.ndim < 2 or matrix.shape[-1] % 2 or matrix.shape[-2] % 2:
        raise ValueError(f"a complex adjoint has shape (..., 2m, 2n), got {matrix.shape}")
    *batch, rows, columns = matrix.shape
    blocks = matrix.reshape(*batch, 2, rows // 2, 2, columns // 2)
    interleaved = blocks.swapaxes(-4, -3).swapaxes(-2, -1).reshape(matrix.shape).astype(complex)
    nearest = from_adjoint(interleaved)
    sizes = np.abs(interleaved)
    scale = sizes.max(axis=(-2, -1), keepdims=True, where=np.isfinite(sizes), initial=0.0)
    if not np.allclose(to_adjoint(nearest), interleaved, rtol=0, atol=1e-6 * scale, equal_nan=True):
        raise ValueError("the matrix is not of the form [[A1, A2], [-conj(A2), conj(A1)]]")
    return QuaternionArray._wrap(nearest)
