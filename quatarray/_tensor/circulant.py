"""A block circulant matrix as an operator."""

from typing import Any, NoReturn, Self

import numpy as np

from .._core.convert import components
from .._core.quaternion import QuaternionArray
from .._kernels.runtime.jit import Complexes
from .._kernels.spectrum.pairs import from_pairs, multiply_pairs, to_pairs
from .._matrix.operands import require_finite
from .._matrix.systems import solve_pairs
from .operands import as_tensor_or_column, product_shape
from .solvers import require_square
from .spectral import checked, finite_pairs
from .structure import bcirc, fold, unfold


class BlockCirculant:
    """bcirc(A) as an operator that keeps its spectrum and never forms the matrix.

    It multiplies vectors, matrices and other such operators by ``@``, from either side.

    Parameters
    ----------
    A : QuaternionArray, shape (m, n, p) or (p,)
        A tensor, or the first column of a circulant.

    Examples
    --------
    >>> C = qa.BlockCirculant(qa.random.normal((2, 2, 500), rng=0))
    >>> C.shape
    (1000, 1000)
    >>> x = qa.random.normal(1000, rng=1)
    >>> np.allclose(C.solve(C @ x), x)
    True
    """

    __module__ = "quatarray"  # what pickles refer to
    __array_ufunc__ = None  # makes arrays leave `x @ C` to us

    def __init__(self, A: Any) -> None:
        a = checked(QuaternionArray._wrap(as_tensor_or_column(A)[0]))
        if a.ndim > 4:
            raise ValueError(f"A must be one tensor, (m, n, p), got shape {a.shape[:-1]}")
        self._pairs, self._p = finite_pairs(a), a.shape[-2]

    def _with(self, pairs: Complexes) -> Self:
        other = object.__new__(type(self))
        other._pairs, other._p = pairs, self._p
        return other

    @property
    def _tensor_shape(self) -> tuple[int, int, int]:
        return self._pairs.shape[1] // 2, self._pairs.shape[2] // 2, self._p

    def _tensor(self, pairs: Complexes) -> QuaternionArray:
        return QuaternionArray._wrap(from_pairs(pairs, self._p))

    @property
    def shape(self) -> tuple[int, int]:
        """(m p, n p)."""
        m, n, p = self._tensor_shape
        return m * p, n * p

    @property
    def H(self) -> Self:
        """The conjugate transpose, as an operator."""
        return self._with(self._pairs.conj().mT)

    def _columns(self, value: Any, rows: int) -> tuple[Complexes, bool]:
        """The pairs of a vector or of matrices with this many rows, and whether it was a vector."""
        x = QuaternionArray._wrap(components(value))
        if x.ndim == 0 or x.shape[-min(x.ndim, 2)] != rows:
            raise ValueError(f"an operator of shape {self.shape} does not fit the shape {x.shape}")
        return to_pairs(fold(x[:, None] if x.ndim == 1 else x, self._p).components), x.ndim == 1

    def _result(self, pairs: Complexes, is_vector: bool) -> QuaternionArray:
        result = unfold(self._tensor(pairs))
        return result[:, 0] if is_vector else result

    def __matmul__(self, other: Any) -> Any:
        if not isinstance(other, BlockCirculant):
            pairs, is_vector = self._columns(other, self.shape[1])
            return self._result(multiply_pairs(self._pairs, pairs), is_vector)
        product_shape(self._tensor_shape, other._tensor_shape)
        return self._with(multiply_pairs(self._pairs, other._pairs))

    def __rmatmul__(self, other: Any) -> Any:
        x = QuaternionArray._wrap(components(other))
        if x.shape[-1:] != self.shape[:1]:
            raise ValueError(f"the shape {x.shape} does not fit an operator of shape {self.shape}")
        return (self.H @ x.H).H

    def solve(self, b: Any) -> QuaternionArray:
        """The x with ``self @ x`` = b. It raises and warns as `tsolve` does.

        Parameters
        ----------
        b : QuaternionArray, shape (n p,) or (..., n p, s)

        Returns
        -------
        QuaternionArray
            Of the same shape.

        Examples
        --------
        >>> np.allclose(qa.BlockCirculant([0, qa.i]).solve([qa.k, 0]), [0, qa.j])
        True
        """
        require_square(self._tensor_shape)
        require_finite(components(b), "b")
        pairs, is_vector = self._columns(b, self.shape[0])
        return self._result(solve_pairs(self._pairs, pairs, self._p), is_vector)

    def inv(self) -> Self:
        """The inverse. It raises and warns as `tsolve` does.

        Returns
        -------
        BlockCirculant

        Examples
        --------
        >>> C = qa.BlockCirculant([2, qa.j, 0])
        >>> np.allclose((C.inv() @ C).toarray(), np.eye(3))
        True
        """
        require_square(self._tensor_shape)
        identity = np.eye(self._pairs.shape[1], dtype=complex)
        return self._with(solve_pairs(self._pairs, identity, self._p))

    def toarray(self) -> QuaternionArray:
        """The matrix, from the spectrum, so up to rounding.

        Returns
        -------
        QuaternionArray, shape (m p, n p)

        Examples
        --------
        >>> qa.BlockCirculant([1, 2]).toarray().w
        array([[1., 2.],
               [2., 1.]])
        """
        return bcirc(self._tensor(self._pairs))

    def __array__(self, dtype: Any = None, copy: Any = None) -> NoReturn:
        raise TypeError("a BlockCirculant is an operator; `.toarray()` forms its matrix")

    def __reduce__(self) -> tuple[type[Self], tuple[QuaternionArray]]:
        return type(self), (self._tensor(self._pairs),)

    def __repr__(self) -> str:
        m, n, p = self._tensor_shape
        return f"<BlockCirculant of {p} x {p} blocks of shape ({m}, {n})>"
