"""The frequency pairs, for users' own algorithms."""

import numpy as np
from numpy.typing import ArrayLike

from .._core.algebra import Storage
from .._core.convert import operand
from .._core.hints import TensorLike
from .._core.quaternion import QuaternionArray
from .._kernels.fft.pairs import from_pairs, self_conjugate, to_pairs
from .._kernels.runtime.jit import Complexes
from .._matrix.precision import epsilon_of
from .._util.validation import positive
from .operands import as_tensor
from .spectral import require_slices


def frequency_pairs(A: TensorLike) -> Complexes:
    """The complex matrices whose products, inverses and singular values are those of a tensor.

    With F1 and F2 the FFTs of A's two complex parts along the tubes, matrix k has the block
    ``[[F1[k], F2[k]], [-conj(F2[-k]), conj(F1[-k])]]`` for each entry.

    Parameters
    ----------
    A : QuaternionArray, shape (..., m, n, p)

    Returns
    -------
    ndarray of complex, shape (..., p // 2 + 1, 2m, 2n)

    Examples
    --------
    >>> A, B = qa.random.normal((2, 3, 3, 5), rng=0)
    >>> X = qa.frequency_pairs(A) @ qa.frequency_pairs(B)
    >>> np.allclose(qa.from_frequency_pairs(X, 5), qa.tprod(A, B))
    True
    """
    a = as_tensor(A)
    require_slices(a.shape[:-1], "A")
    return to_pairs(a)


def _require_adjoints(x: Complexes, p: int, tolerance: float) -> None:
    frequencies = np.flatnonzero(self_conjugate(p))
    y = x[..., frequencies, :, :]
    axes = -2, -1
    with np.errstate(all="ignore"):  # NaN and infinity pass, and stay in the result
        diagonal = np.abs(y[..., ::2, ::2] - y[..., 1::2, 1::2].conj())
        other = np.abs(y[..., ::2, 1::2] + y[..., 1::2, ::2].conj())
        gaps = np.fmax.reduce(np.fmax(diagonal, other), axis=axes, initial=0.0)
        # Rounding in the FFT is relative to all frequencies, which are read only if they matter.
        for matrices in (y, x):
            sizes = np.abs(matrices)
            largest = sizes.max(axis=(-3, *axes), initial=0.0, where=np.isfinite(sizes))[..., None]
            if not (wrong := gaps > tolerance * largest).any():
                return
    *item, which = index = tuple(np.argwhere(wrong)[0].tolist())
    raise ValueError(
        f"the matrix at frequency {frequencies[which]}{f' of item {tuple(item)}' if item else ''} "
        f"is no complex adjoint: its blocks are {gaps[index]:.3g} from the form "
        "[[a, b], [-conj(b), conj(a)]]. LAPACK's factors lose that form, so at 0 and p/2 factor "
        "the quaternion matrix `qa.from_frequency_pairs(X[k : k + 1], 1)[..., 0]` with `qa.linalg`"
    )


def from_frequency_pairs(X: ArrayLike, p: int) -> QuaternionArray:
    """The tensor whose `frequency_pairs` are X.

    Parameters
    ----------
    X : array_like, shape (..., p // 2 + 1, 2m, 2n)
    p : int
        The number of slices.

    Returns
    -------
    QuaternionArray, shape (..., m, n, p)

    Raises
    ------
    ValueError
        If the matrix at frequency 0 or p/2 is no complex adjoint. The tolerance is the square root
        of the precision of X, times its largest entry.

    Examples
    --------
    >>> A = qa.random.normal((3, 3, 4), rng=0)
    >>> X = np.linalg.inv(qa.frequency_pairs(A))
    >>> np.allclose(qa.from_frequency_pairs(X, 4), qa.tinv(A))
    True
    """
    x = operand(X)
    p = positive(p, "p")
    if isinstance(x, Storage):
        raise TypeError(
            "X must hold complex matrices, as from `qa.frequency_pairs`; got quaternions"
        )
    if x.ndim < 3 or x.shape[-3] != p // 2 + 1 or x.shape[-2] % 2 or x.shape[-1] % 2:
        raise ValueError(
            f"X must have shape (..., {p // 2 + 1}, 2m, 2n) for p = {p}, got shape {x.shape}"
        )
    pairs = x.astype(complex, copy=False)
    _require_adjoints(pairs, p, epsilon_of(x) ** 0.5)
    return QuaternionArray._wrap(from_pairs(pairs, p))
