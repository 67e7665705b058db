"""A sparse quaternion matrix a1 + a2 j, as two of SciPy's complex ones."""

import functools
import math
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol, Self, TypeAlias, TypedDict, cast, overload

import numpy as np

from .._core.convert import components, declines_arrays, reals
from .._core.hints import QuaternionLike, RealLike
from .._core.quaternion import QuaternionArray
from .._kernels.linalg.sparse_rows import SparseRows
from .._kernels.runtime.jit import Complexes, Floats, Integers
from .._util.loading import load
from .._util.validation import integer

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Half: TypeAlias = "csr_array"


class SciPySparse(Protocol):
    """One of SciPy's sparse arrays or matrices, in any format."""

    def tocsr(self) -> object: ...


MatrixLike: TypeAlias = "SparseMatrix | SciPySparse | QuaternionLike"


def is_sparse(value: object) -> bool:
    """Whether `value` is a sparse matrix of ours or of SciPy's."""
    return isinstance(value, SparseMatrix) or load("scipy.sparse").issparse(value)


def as_complex(x: Floats) -> Complexes:
    """Components (..., 4) of z1 + z2 j as (..., 2), without a copy if they are contiguous."""
    return np.ascontiguousarray(x).view(complex)


class _State(TypedDict):
    shape: tuple[int, int]
    csr: list[tuple[Complexes, Integers, Integers]]


def _csr(value: Half, name: str) -> Half:
    """A complex copy without repeated or zero entries."""
    if value.ndim != 2:
        raise ValueError(f"{name} must be a matrix, got shape {value.shape}")
    result = load("scipy.sparse").csr_array(value.astype(complex, copy=False), copy=True)
    result.check_format()  # SciPy's products trust the indices
    result.sum_duplicates()
    result.eliminate_zeros()
    return result


def _halves(value: MatrixLike, name: str = "A") -> tuple[Half, Half]:
    if isinstance(value, SparseMatrix):
        return value._halves
    if is_sparse(value):
        first = _csr(value, name)
        return first, type(first)(first.shape, dtype=complex)
    z = as_complex(components(value))
    return _csr(z[..., 0], name), _csr(z[..., 1], name)


def _product(
    a: tuple[Half, Half], b: tuple[Half, Half], times: Callable[[Half, Half], Half]
) -> tuple[Half, Half]:
    """(a1 + a2 j)(b1 + b2 j), by j z = conj(z) j. One side may hold numbers or dense arrays."""
    (a1, a2), (b1, b2) = a, b
    return times(a1, b1) - times(a2, b2.conj()), times(a1, b2) + times(a2, b1.conj())


def _scalar(value: QuaternionLike) -> tuple[np.complex128, np.complex128]:
    if is_sparse(value) or (x := components(value)).ndim != 1:
        raise TypeError("`*` and `/` take a SparseMatrix and a scalar; the matrix product is `@`")
    z = as_complex(x)
    return z[0], z[1]


def require_fit(left: tuple[int, ...], right: tuple[int, ...]) -> None:
    """Refuse the shapes of two factors that have no matrix product."""
    if not left or not right or left[-1] != right[-min(len(right), 2)]:
        raise ValueError(f"the shapes {left} and {right} do not fit in a matrix product")


class SparseMatrix:
    """A quaternion matrix that stores only its nonzero entries. It never changes.

    It has ``@``, ``+`` and ``-`` with dense and sparse operands on either side, SciPy's included,
    and ``*`` and ``/`` with scalars. The result is dense if the other operand is a dense array.

    Parameters
    ----------
    A : QuaternionArray or SciPy sparse array, shape (m, n)
        It is copied. `from_components` takes four sparse parts.

    Examples
    --------
    >>> A = qa.sparse.SparseMatrix([[qa.i, 0], [0, 2]])
    >>> np.allclose(A @ [qa.j, 1], [qa.k, 2])
    True
    >>> qa.j * A
    <SparseMatrix of shape (2, 2) with 2 entries>
    """

    __module__ = "quatarray.sparse"  # what pickles refer to
    __array_ufunc__ = None  # makes arrays leave `x @ A` to us

    def __init__(self, A: MatrixLike) -> None:
        self._halves = _halves(A)

    @classmethod
    def _wrap(cls, first: Half, second: Half) -> Self:
        self = object.__new__(cls)
        self._halves = first.tocsr(), second.tocsr()
        return self

    @property
    def shape(self) -> tuple[int, int]:
        """(m, n)."""
        m, n = self._halves[0].shape
        return int(m), int(n)

    @property
    def nnz(self) -> int:
        """The number of nonzero entries."""
        first, second = self._halves
        return int((first.astype(bool) + second.astype(bool)).count_nonzero())

    @property
    def H(self) -> Self:
        """The conjugate transpose."""
        first, second = self._halves
        return self._wrap(first.T.conj(), -second.T)

    @property
    def T(self) -> Self:
        """The transpose, without conjugating."""
        first, second = self._halves
        return self._wrap(first.T, second.T)

    def conj(self) -> Self:
        """The conjugate of each entry.

        Returns
        -------
        SparseMatrix

        Examples
        --------
        >>> qa.sparse.SparseMatrix([[1, qa.k]]).conj().toarray().z.min().item()
        -1.0
        """
        first, second = self._halves
        return self._wrap(first.conj(), -second)

    def diagonal(self, k: int = 0) -> QuaternionArray:
        """The entries (i, i + k).

        Parameters
        ----------
        k : int, optional
            How far the diagonal is above the main one.

        Returns
        -------
        QuaternionArray

        Examples
        --------
        >>> qa.sparse.SparseMatrix([[1, qa.k], [0, 2]]).diagonal().w
        array([1., 2.])
        """
        halves = [x.diagonal(integer(k, "k")) for x in self._halves]
        return QuaternionArray._wrap(np.stack(halves, -1).view(float))

    def _component(self, number: int) -> Half:
        half = self._halves[number // 2]
        part = (half.imag if number % 2 else half.real).copy()
        part.eliminate_zeros()
        return part

    @property
    def w(self) -> Half:
        """The real part, as a new `scipy.sparse.csr_array`."""
        return self._component(0)

    @property
    def x(self) -> Half:
        """The part along i, as a new `scipy.sparse.csr_array`."""
        return self._component(1)

    @property
    def y(self) -> Half:
        """The part along j, as a new `scipy.sparse.csr_array`."""
        return self._component(2)

    @property
    def z(self) -> Half:
        """The part along k, as a new `scipy.sparse.csr_array`."""
        return self._component(3)

    def toarray(self) -> QuaternionArray:
        """The dense matrix.

        Returns
        -------
        QuaternionArray, shape (m, n)

        Examples
        --------
        >>> qa.sparse.SparseMatrix([[0, qa.k]]).toarray().z
        array([[0., 1.]])
        """
        return QuaternionArray._wrap(np.stack([x.toarray() for x in self._halves], -1).view(float))

    @functools.cached_property
    def _rows(self) -> SparseRows:
        return SparseRows(*self._halves, columns=self.shape[1])

    def _times(self, x: Floats) -> Floats:
        """The product with components (n, ..., 4)."""
        result = self._rows.times(x.reshape(len(x), math.prod(x.shape[1:-1]), 4))
        return result.reshape(len(result), *x.shape[1:])

    @overload
    def __matmul__(self, other: "SparseMatrix | SciPySparse") -> Self: ...
    @overload
    def __matmul__(self, other: QuaternionLike) -> QuaternionArray: ...
    def __matmul__(self, other: MatrixLike) -> Self | QuaternionArray:
        if is_sparse(other):
            right = _halves(other)
            require_fit(self.shape, right[0].shape)
            return self._wrap(*_product(self._halves, right, operator.matmul))
        if declines_arrays(other):
            return NotImplemented
        x = components(other)
        require_fit(self.shape, x.shape[:-1])
        rows = max(x.ndim - 3, 0)
        return QuaternionArray._wrap(self._times(x.swapaxes(0, rows)).swapaxes(0, rows))

    @overload
    def __rmatmul__(self, other: SciPySparse) -> Self: ...
    @overload
    def __rmatmul__(self, other: QuaternionLike) -> QuaternionArray: ...
    def __rmatmul__(self, other: MatrixLike) -> Self | QuaternionArray:
        if is_sparse(other):
            return type(self)(other) @ self
        x = components(other)
        require_fit(x.shape[:-1], self.shape)
        z = as_complex(x).reshape(math.prod(x.shape[:-2]), self.shape[0], 2)
        result = np.stack(_product((z[..., 0], z[..., 1]), self._halves, operator.matmul), -1)
        parts = np.ascontiguousarray(result).view(float)
        return QuaternionArray._wrap(parts.reshape(*x.shape[:-2], self.shape[1], 4))

    def _sum(
        self, other: MatrixLike, combine: Callable[[Half, Half], Half]
    ) -> Self | QuaternionArray:
        sparse = is_sparse(other)
        if not sparse and declines_arrays(other):
            return cast(Self, NotImplemented)
        term = SparseMatrix(other) if sparse else QuaternionArray._wrap(components(other))
        if term.shape[-2:] != self.shape:
            raise ValueError(
                f"a sum needs matrices of one shape, got {self.shape} and {term.shape}; "
                "for a multiple of the identity use `scipy.sparse.eye_array`"
            )
        if sparse:
            return self._wrap(*map(combine, self._halves, _halves(term)))
        result: QuaternionArray = combine(self.toarray(), term)
        return result

    @overload
    def __add__(self, other: "SparseMatrix | SciPySparse") -> Self: ...
    @overload
    def __add__(self, other: QuaternionLike) -> QuaternionArray: ...
    def __add__(self, other: MatrixLike) -> Self | QuaternionArray:
        return self._sum(other, operator.add)

    __radd__ = __add__

    @overload
    def __sub__(self, other: "SparseMatrix | SciPySparse") -> Self: ...
    @overload
    def __sub__(self, other: QuaternionLike) -> QuaternionArray: ...
    def __sub__(self, other: MatrixLike) -> Self | QuaternionArray:
        return self._sum(other, operator.sub)

    def __rsub__(self, other: MatrixLike) -> Self | QuaternionArray:
        return self._sum(other, lambda ours, theirs: theirs - ours)

    def __neg__(self) -> Self:
        return self._wrap(*map(operator.neg, self._halves))

    def __mul__(self, scalar: QuaternionLike) -> Self:
        return self._wrap(*_product(self._halves, _scalar(scalar), operator.mul))

    def __rmul__(self, scalar: QuaternionLike) -> Self:
        return self._wrap(*_product(_scalar(scalar), self._halves, operator.mul))

    def __truediv__(self, scalar: QuaternionLike) -> Self:
        if not any(_scalar(scalar)):
            raise ZeroDivisionError("a SparseMatrix cannot be divided by zero")
        return self * (1 / QuaternionArray._wrap(components(scalar)))

    def __getstate__(self) -> _State:
        """Plain arrays, because SciPy's own pickles name its private modules."""
        return {"shape": self.shape, "csr": [(x.data, x.indices, x.indptr) for x in self._halves]}

    def __setstate__(self, state: _State) -> None:
        csr = load("scipy.sparse").csr_array
        first, second = (_csr(csr(x, shape=state["shape"]), "A") for x in state["csr"])
        self._halves = first, second

    def __repr__(self) -> str:
        return f"<SparseMatrix of shape {self.shape} with {self.nnz} entries>"


def _part(value: Half, name: str) -> Half:
    """A real part as a matrix, or None for the scalar 0."""
    if not load("scipy.sparse").issparse(value):
        value = reals(0 if value is None else value, name)
        if value.ndim == 0 and value == 0:
            return None
    if value.dtype.kind == "c":
        raise TypeError(f"{name} must be real, got complex values; `SparseMatrix` takes those")
    if value.ndim != 2:
        raise ValueError(f"{name} must be a matrix or 0, got shape {value.shape}")
    return value


def from_components(
    w: SciPySparse | RealLike | None = 0,
    x: SciPySparse | RealLike | None = 0,
    y: SciPySparse | RealLike | None = 0,
    z: SciPySparse | RealLike | None = 0,
) -> SparseMatrix:
    """The sparse matrix w + x i + y j + z k.

    Parameters
    ----------
    w, x, y, z : SciPy sparse array or array_like, shape (m, n), optional
        Real, in any format, each with its own pattern. They are copied. 0 or None is a zero part.

    Returns
    -------
    SparseMatrix

    Examples
    --------
    >>> from scipy.sparse import eye_array
    >>> qa.sparse.from_components(2 * eye_array(100), y=eye_array(100, k=1))
    <SparseMatrix of shape (100, 100) with 199 entries>
    """
    parts = {name: _part(value, name) for name, value in zip("wxyz", (w, x, y, z), strict=True)}
    shapes = {name: part.shape for name, part in parts.items() if part is not None}
    if len(set(shapes.values())) != 1:
        raise ValueError(f"the parts must be matrices of one shape, got {shapes or 'none'}")
    zero = load("scipy.sparse").csr_array(next(iter(shapes.values())), dtype=complex)

    def half(*names: str) -> Half:
        real, imaginary = (zero if parts[n] is None else _csr(parts[n], n) for n in names)
        # Multiplying by 1j would put NaN beside an infinity.
        imaginary.data.imag = imaginary.data.real
        imaginary.data.real = 0
        return (real + imaginary).copy()  # a sum keeps room for the entries of both terms

    return SparseMatrix._wrap(half("w", "x"), half("y", "z"))


def kron(A: MatrixLike, B: MatrixLike, format: str | None = None) -> SparseMatrix:
    """The Kronecker product: block (i, j) is ``A[i, j] * B``, with A's entry on the left.

    Parameters
    ----------
    A : SparseMatrix, SciPy sparse array or dense matrix, shape (m, n)
    B : SparseMatrix, SciPy sparse array or dense matrix, shape (r, s)
    format : str, optional
        One of SciPy's. It changes nothing, since a `SparseMatrix` has only one.

    Returns
    -------
    SparseMatrix, shape (m r, n s)

    Notes
    -----
    The rule (A ⊗ B)(C ⊗ D) = A C ⊗ B D needs the entries of B to commute with those of C.

    Examples
    --------
    >>> qa.sparse.kron([[qa.i]], [[qa.j, 0]]).toarray().z
    array([[1., 0.]])
    """
    if format not in (None, "bsr", "coo", "csc", "csr", "dia", "dok", "lil"):
        raise ValueError(f"format must be None or one of SciPy's sparse formats, got {format!r}")

    def times(a: Half, b: Half) -> Half:
        return load("scipy.sparse").kron(a, b, "csr").astype(complex, copy=False)

    return SparseMatrix._wrap(*_product(_halves(A), _halves(B, "B"), times))
