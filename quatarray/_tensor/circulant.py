"""A block circulant matrix as an operator."""

from typing import NoReturn, Self, overload

import numpy as np

from .._core.convert import components
from .._core.hints import QuaternionLike, TensorLike
from .._core.quaternion import QuaternionArray
from .._kernels.runtime.jit import Complexes, Floats
from .._kernels.runtime.workers import get_workers
from .._kernels.tprod.pair_products import multiply_pairs
from .._kernels.tprod.prepared import LEFT, RIGHT, Prepared
from .._kernels.tprod.structure import find_parts, structure_of
from .._matrix.operands import require_finite, require_in_range
from .operands import as_tensor_or_column, product_shape
from .solvers import require_square, solve
from .spectral import checked, finite_pairs
from .structure import bcirc, unfold
from .transforms import Fourier


class BlockCirculant:
    """bcirc(A) as an operator that keeps its spectrum and never forms the matrix.

    It multiplies vectors, matrices and other such operators by ``@``, from either side, and
    `tprod` takes it in the place of A.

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

    def __init__(self, A: TensorLike) -> None:
        a = checked(QuaternionArray._wrap(as_tensor_or_column(A)[0]))
        if a.ndim > 4:
            raise ValueError(f"A must be one tensor, (m, n, p), got shape {a.shape[:-1]}")
        self._prepared = Prepared(finite_pairs(a, Fourier(a.shape[-2])), a.shape[-2], find_parts(a))

    def _with(self, pairs: Complexes, parts: int) -> Self:
        other = object.__new__(type(self))
        other._prepared = Prepared(pairs, self._prepared.p, parts)
        return other

    @property
    def shape(self) -> tuple[int, int]:
        """(m p, n p)."""
        m, n, p = self._prepared.shape
        return m * p, n * p

    @property
    def H(self) -> Self:
        """The conjugate transpose, as an operator."""
        return self._with(np.conjugate(self._prepared.pairs.mT, order="C"), self._prepared.parts)

    def _folded(self, value: QuaternionLike, rows: int) -> tuple[Floats, bool]:
        """A vector or matrices with this many rows as a tensor, and whether it was a vector."""
        x = components(value)
        p = self._prepared.p
        if x.ndim == 1 or x.shape[-min(x.ndim, 3)] != rows:
            raise ValueError(
                f"an operator of shape {self.shape} does not fit the shape {x.shape[:-1]}"
            )
        *batch, _, columns, _ = (x[:, None] if x.ndim == 2 else x).shape
        return np.moveaxis(x.reshape(*batch, p, rows // p, columns, 4), -4, -2), x.ndim == 2

    @staticmethod
    def _unfolded(tensor: Floats, is_vector: bool) -> QuaternionArray:
        result = unfold(QuaternionArray._wrap(tensor))
        return result[:, 0] if is_vector else result

    @overload
    def __matmul__(self, other: "BlockCirculant") -> Self: ...  # type: ignore[overload-overlap]
    @overload
    def __matmul__(self, other: QuaternionLike) -> QuaternionArray: ...
    def __matmul__(self, other: "BlockCirculant | QuaternionLike") -> Self | QuaternionArray:
        left = self._prepared
        if isinstance(other, BlockCirculant):
            right = other._prepared
            product_shape(left.shape, right.shape)
            parts = structure_of(left.parts, right.parts).parts[2]
            return self._with(multiply_pairs(left.pairs, right.pairs), parts)
        b, is_vector = self._folded(other, self.shape[1])
        c = np.empty((*product_shape(left.shape, b.shape[:-1]), 4))
        left.multiply(LEFT, b, c, get_workers())
        return self._unfolded(c, is_vector)

    def __rmatmul__(self, other: QuaternionLike) -> QuaternionArray:
        x = components(other)
        m, n, p = self._prepared.shape
        if x.shape[-2:-1] != self.shape[:1]:
            raise ValueError(
                f"the shape {x.shape[:-1]} does not fit an operator of shape {self.shape}"
            )
        # The first block row of bcirc(A) has slice -t in place t.
        rows = int(np.prod(x.shape[:-2]))
        mirror = -np.arange(p)
        a = x.reshape(rows, p, m, 4)[:, mirror].swapaxes(1, 2)
        c = np.empty((rows, n, p, 4))
        self._prepared.multiply(RIGHT, a, c, get_workers())
        result = np.take(c.swapaxes(1, 2), mirror, axis=1)
        return QuaternionArray._wrap(result.reshape(*x.shape[:-2], n * p, 4))

    def solve(self, b: QuaternionLike) -> QuaternionArray:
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
        a = self._prepared
        require_square(a.shape)
        require_finite(components(b), "b")
        tensor, is_vector = self._folded(b, self.shape[0])
        basis = Fourier(a.p)
        x = basis.from_pairs(solve(a.pairs, basis.to_pairs(tensor), basis))
        return self._unfolded(x, is_vector)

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
        a = self._prepared
        require_square(a.shape)
        identity = np.eye(a.pairs.shape[1], dtype=complex)
        parts = structure_of(a.parts, a.parts).parts[2]  # the algebra that holds A
        return self._with(solve(a.pairs, identity, Fourier(a.p)), parts)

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
        tensor = self._prepared.tensor()
        require_in_range(tensor, "the matrix")
        return bcirc(QuaternionArray._wrap(tensor))

    def __array__(self, dtype: object = None, copy: object = None) -> NoReturn:
        raise TypeError("a BlockCirculant is an operator; `.toarray()` forms its matrix")

    def __reduce__(self) -> tuple[type[Self], tuple[QuaternionArray]]:
        return type(self), (QuaternionArray._wrap(self._prepared.tensor()),)

    def __repr__(self) -> str:
        m, n, p = self._prepared.shape
        return f"<BlockCirculant of {p} x {p} blocks of shape ({m}, {n})>"
