"""Matrices that are known only by their products with vectors, and their algebra."""

import functools
import math
import operator
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Protocol, SupportsIndex, TypeAlias, cast, final, overload

import numpy as np

from .._core.convert import components
from .._core.hints import QuaternionLike
from .._core.quaternion import QuaternionArray
from .._kernels.runtime.jit import Floats
from .._util.validation import integers
from ._matrix import MatrixLike, SciPySparse, SparseMatrix, is_sparse, require_fit

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator as SciPyOperator

_wrap = QuaternionArray._wrap

# Of vectors as components (n, 4). It leaves its argument as it is, and returns a new array.
Map: TypeAlias = Callable[[Floats], Floats]
VectorFunction: TypeAlias = Callable[[QuaternionArray], QuaternionLike]
# A call of public functions that makes an operator again. Pickles hold this.
Recipe: TypeAlias = tuple[Callable[..., object], tuple[object, ...]]


class SupportsMatmul(Protocol):
    """A matrix that may be known only by its products with quaternion vectors."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    def __matmul__(self, x: QuaternionArray, /) -> object: ...


OperatorLike: TypeAlias = "SupportsMatmul | MatrixLike"


def _as_map(function: Callable[[QuaternionArray], object], length: int, call: str) -> Map:
    """A user's function, whose results have this length. `call` names it in messages."""

    def apply(x: Floats) -> Floats:
        # It may write to its operand, and may use one buffer for all its results.
        if (result := function(_wrap(x.copy()))) is None:
            raise TypeError(f"`{call}` must return a vector, got None")
        y = components(result)
        if y.shape[:-1] != (length,):
            raise ValueError(f"`{call}` must have the shape {(length,)}, got {y.shape[:-1]}")
        return y.copy()

    return apply


def _missing_adjoint(advice: str) -> Map:
    def refuse(_: Floats) -> Floats:
        raise NotImplementedError(f"this operator has no conjugate transpose: {advice}")

    return refuse


@final
class LinearOperator:
    """A quaternion matrix that is known only by its products with vectors.

    ``A @ x`` applies it to a vector, or to each column of dense matrices. Its products with other
    operators and sparse matrices are operators again. So are its sums with those and with dense
    matrices, its multiples by scalars on either side, and ``A.H``.

    Parameters
    ----------
    shape : tuple of int
        (m, n).
    matvec : callable
        From a QuaternionArray x of shape (n,) to A x, of shape (m,).
    rmatvec : callable, optional
        From y to Aᴴ y. Applying ``A.H``, ``y @ A`` and `lsqr` need it.

    Examples
    --------
    >>> A = qa.sparse.LinearOperator((2, 2), lambda x: qa.i * x, lambda y: -qa.i * y)
    >>> np.allclose(A @ [qa.j, 1], [qa.k, qa.i])
    True
    >>> np.allclose((A.H @ A + 2 * qa.eye(2)) @ [qa.j, 1], [3 * qa.j, 3])
    True
    """

    __module__ = "quatarray.sparse"  # what pickles refer to
    __array_ufunc__ = None  # makes arrays leave `x @ A` to us

    def __init__(
        self,
        shape: Sequence[SupportsIndex],
        matvec: VectorFunction,
        rmatvec: VectorFunction | None = None,
    ) -> None:
        sides = integers(shape, "shape")
        if len(sides) != 2 or min(sides) < 0:
            raise ValueError(f"shape must be (m, n), with m and n at least 0, got {shape}")
        if not callable(matvec):
            raise TypeError(f"matvec must be a function, got {type(matvec).__name__}")
        if not (rmatvec is None or callable(rmatvec)):
            raise TypeError(f"rmatvec must be a function or None, got {type(rmatvec).__name__}")
        m, n = self._shape = sides
        self._times = _as_map(matvec, m, "matvec(x)")
        if rmatvec is None:
            self._adjoint_times = _missing_adjoint("pass `rmatvec` to `LinearOperator`")
        else:
            self._adjoint_times = _as_map(rmatvec, n, "rmatvec(y)")
        self._recipe: Recipe = LinearOperator, (sides, matvec, rmatvec)

    @staticmethod
    def _of(shape: tuple[int, int], times: Map, adjoint: Map, recipe: Recipe) -> "LinearOperator":
        self = object.__new__(LinearOperator)
        self._shape = shape
        self._times = times
        self._adjoint_times = adjoint
        self._recipe = recipe
        return self

    @property
    def shape(self) -> tuple[int, int]:
        """(m, n)."""
        return self._shape

    @property
    def H(self) -> "LinearOperator":
        """The conjugate transpose."""
        m, n = self.shape
        return self._of((n, m), self._adjoint_times, self._times, (getattr, (self, "H")))

    def _times_rows(self, x: Floats) -> Floats:
        """The product with each vector of components (..., n, 4)."""
        if x.ndim == 2:
            return self._times(x)
        vectors = x.reshape(math.prod(x.shape[:-2]), *x.shape[-2:])
        result = np.empty((len(vectors), self.shape[0], 4))
        for y, vector in zip(result, vectors, strict=True):
            y[...] = self._times(vector)
        return result.reshape(*x.shape[:-2], *result.shape[1:])

    @overload
    def __matmul__(
        self, other: "LinearOperator | SparseMatrix | SciPySparse"
    ) -> "LinearOperator": ...
    @overload
    def __matmul__(self, other: QuaternionLike) -> QuaternionArray: ...
    @overload
    def __matmul__(self, other: SupportsMatmul) -> "LinearOperator": ...
    def __matmul__(self, other: OperatorLike) -> "LinearOperator | QuaternionArray":
        if _is_operator(other):
            return _product(self, other, (operator.matmul, (self, other)))
        x = components(other)
        require_fit(self.shape, x.shape[:-1])
        rows = max(x.ndim - 3, 0)
        return _wrap(self._times_rows(x.swapaxes(rows, -2)).swapaxes(rows, -2))

    @overload
    def __rmatmul__(self, other: "SparseMatrix | SciPySparse") -> "LinearOperator": ...
    @overload
    def __rmatmul__(self, other: QuaternionLike) -> QuaternionArray: ...
    @overload
    def __rmatmul__(self, other: SupportsMatmul) -> "LinearOperator": ...
    def __rmatmul__(self, other: OperatorLike) -> "LinearOperator | QuaternionArray":
        if _is_operator(other):
            return _product(other, self, (operator.matmul, (other, self)))
        y = _wrap(components(other))
        require_fit(y.shape, self.shape)
        return _wrap(self.H._times_rows(y.conj().components)).conj()

    def __add__(self, other: OperatorLike) -> "LinearOperator":
        return _sum(self, other, operator.add)

    def __radd__(self, other: OperatorLike) -> "LinearOperator":
        return _sum(other, self, operator.add)

    def __sub__(self, other: OperatorLike) -> "LinearOperator":
        return _sum(self, other, operator.sub)

    def __rsub__(self, other: OperatorLike) -> "LinearOperator":
        return _sum(other, self, operator.sub)

    def __neg__(self) -> "LinearOperator":
        return -1 * self

    def __mul__(self, scalar: QuaternionLike) -> "LinearOperator":
        q = _scalar(scalar)
        return _product(self, _times_identity(q, self.shape[1]), (operator.mul, (self, q)))

    def __rmul__(self, scalar: QuaternionLike) -> "LinearOperator":
        q = _scalar(scalar)
        return _product(_times_identity(q, self.shape[0]), self, (operator.mul, (q, self)))

    def __truediv__(self, scalar: QuaternionLike) -> "LinearOperator":
        q = _scalar(scalar)
        if not q.components.any():
            raise ZeroDivisionError("a LinearOperator cannot be divided by zero")
        return self * (1 / q)

    def __reduce__(self) -> Recipe:
        return self._recipe

    def __repr__(self) -> str:
        return f"<LinearOperator of shape {self.shape}>"


def _is_dense(value: object) -> bool:
    """Whether `value` is an array of entries."""
    # An operator may have an `__array__` that refuses. Then it also declines NumPy's ufuncs.
    converts = hasattr(value, "__array__") and getattr(value, "__array_ufunc__", 0) is not None
    return converts or isinstance(value, list | tuple)


def _is_operator(value: object) -> bool:
    """Whether `value` is a sparse matrix, or one without entries."""
    if is_sparse(value):
        return True
    return not _is_dense(value) and hasattr(value, "shape") and hasattr(value, "__matmul__")


def _by_scipy(scipy_operator: "SciPyOperator", method: str, name: str, x: Floats) -> Floats:
    """Such an operator is real or complex, and may take only 1-D arrays of its own kind."""
    kind = complex if np.dtype(scipy_operator.dtype).kind == "c" else float
    try:
        parts = np.ascontiguousarray(x).view(kind).T
        columns = [np.array(getattr(scipy_operator, method)(part.copy())) for part in parts]
        return np.stack(columns, -1).astype(kind, casting="same_kind").view(float)
    except (AttributeError, IndexError, TypeError, ValueError) as error:
        if isinstance(error, ValueError) and type(error) is not ValueError:
            raise  # the operator's own verdict, such as a LinAlgError
        raise (ValueError if isinstance(error, ValueError) else TypeError)(
            f"{name} is a SciPy LinearOperator, whose `{method}` must take and return "
            f"{kind.__name__} vectors, and it failed on one ({error}). If it works on "
            "quaternions, pass instead an object with `.shape` and a `__matmul__` that calls it, "
            "such as a `qa.sparse.LinearOperator`"
        ) from error


def _map_of(value: SupportsMatmul, name: str) -> Map:
    if isinstance(value, LinearOperator | SparseMatrix):
        return value._times
    if isinstance(value, QuaternionArray):
        return lambda x: components(value @ _wrap(x))
    return _as_map(functools.partial(operator.matmul, value), value.shape[0], f"{name} @ x")


def as_operand(value: OperatorLike, name: str) -> SupportsMatmul:
    """A sparse matrix as a `SparseMatrix`, a dense one as a QuaternionArray, or an operator."""
    if is_sparse(value):
        return value if isinstance(value, SparseMatrix) else SparseMatrix(cast(MatrixLike, value))
    if _is_dense(value):
        return _wrap(components(value))
    if not _is_operator(value):
        raise TypeError(
            f"{name} must be a matrix or have `@` and `.shape`, got {type(value).__name__}"
        )
    return cast(SupportsMatmul, value)


def maps_of(matrix: SupportsMatmul, name: str) -> tuple[Map, Map]:
    """The products with a result of `as_operand`, and with its conjugate transpose."""
    scipy_linalg = sys.modules.get("scipy.sparse.linalg")  # without it, no operator is SciPy's
    if isinstance(matrix, getattr(scipy_linalg, "LinearOperator", ())):
        times = functools.partial(_by_scipy, matrix, "matvec", name)
        return times, functools.partial(_by_scipy, matrix, "rmatvec", name)

    @functools.cache
    def adjoint() -> Map:  # made at its first use, as it may be a copy of the entries
        transposed = getattr(matrix, "H", None)
        if transposed is None:
            return _missing_adjoint(f"{name} needs an attribute `H`")
        return _map_of(transposed, f"{name}.H")

    return _map_of(matrix, name), lambda y: adjoint()(y)


def _product(left: OperatorLike, right: OperatorLike, recipe: Recipe) -> LinearOperator:
    a, b = as_operand(left, "the left factor"), as_operand(right, "the right factor")
    require_fit(a.shape, b.shape)
    (m, _), (_, n) = a.shape, b.shape
    a_times, a_adjoint = maps_of(a, "the left factor")
    b_times, b_adjoint = maps_of(b, "the right factor")
    return LinearOperator._of(
        (m, n), lambda x: a_times(b_times(x)), lambda y: b_adjoint(a_adjoint(y)), recipe
    )


def _sum(
    left: OperatorLike, right: OperatorLike, combine: Callable[[Floats, Floats], Floats]
) -> LinearOperator:
    # A dense term is copied, or a later change would reach the product but not its adjoint.
    terms = tuple(x if _is_operator(x) else _wrap(components(x).copy()) for x in (left, right))
    shapes = [tuple(cast(SupportsMatmul, x).shape) for x in terms]
    if shapes[0] != shapes[1]:
        raise ValueError(
            f"a sum needs matrices of one shape, got {shapes[0]} and {shapes[1]}; "
            "for a multiple of the identity use `scipy.sparse.eye_array`"
        )
    m, n = shapes[0]
    (a_times, a_adjoint), (b_times, b_adjoint) = (
        maps_of(as_operand(x, "a term"), "a term") for x in terms
    )
    return LinearOperator._of(
        (m, n),
        lambda x: combine(a_times(x), b_times(x)),
        lambda y: combine(a_adjoint(y), b_adjoint(y)),
        (combine, terms),
    )


def _scalar(value: QuaternionLike) -> QuaternionArray:
    if _is_operator(value) or (q := components(value)).ndim != 1:
        raise TypeError("`*` and `/` take a LinearOperator and a scalar; the matrix product is `@`")
    return _wrap(q.copy())


def _times_identity(q: QuaternionArray, n: int) -> LinearOperator:
    return LinearOperator._of(
        (n, n),
        lambda x: (q * _wrap(x)).components,
        lambda y: (q.conj() * _wrap(y)).components,
        (_times_identity, (q, n)),  # never pickled: a multiple's own recipe holds just q
    )
