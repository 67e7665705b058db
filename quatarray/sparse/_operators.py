"""Whatever has ``@`` and ``.shape``, as a checked map of vectors that SciPy's solvers can call."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol, TypeAlias, cast

import numpy as np
from numpy.linalg import LinAlgError

from .._core.convert import components
from .._core.hints import QuaternionLike
from .._core.quaternion import QuaternionArray, i, j
from .._kernels.linalg.norms import all_finite
from .._kernels.runtime.jit import Complexes, Floats
from .._matrix.operands import require_finite
from .._util.loading import load
from .._util.scaling import unit_scale
from ._matrix import MatrixLike, SparseMatrix, is_sparse

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

Map: TypeAlias = Callable[[Floats], Floats]  # of vectors as components (n, 4)

_ASYMMETRY = 1e-6  # relative; rounding to single precision stays below it
_LONGEST_KEPT_PROBE = 16_384  # to draw a shorter one anew would show in a solver's time


class SupportsMatmul(Protocol):
    """A matrix that may be known only by its products with quaternion vectors."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    def __matmul__(self, x: QuaternionArray, /) -> object: ...


OperatorLike: TypeAlias = "SupportsMatmul | MatrixLike"


def to_column(x: Floats, scale: float = 1.0) -> Complexes:
    """Components (n, 4) or (n, s, 4) as (2n,) or (2n, s): each entry's first adjoint column."""
    z = np.multiply(x, scale, order="C")
    z[..., 2] *= -1
    return z.view(complex).swapaxes(1, -1).reshape(2 * len(x), *x.shape[1:-1])


def from_column(z: Complexes, scale: float = 1.0) -> Floats:
    """The inverse of `to_column`."""
    pairs = z.reshape(len(z) // 2, 2, *z.shape[1:]).swapaxes(1, -1)
    x: Floats = np.ascontiguousarray(pairs, complex).view(float) * scale
    x[..., 2] *= -1
    return x


def on_reals(apply: Map, n: int) -> "LinearOperator":
    """A map as a real operator of order 4n, which is symmetric if the map is Hermitian."""
    return load("scipy.sparse.linalg").LinearOperator(
        (4 * n, 4 * n), lambda x: apply(x.reshape(n, 4)).ravel(), dtype=float
    )


def _require_finite_entries(A: SparseMatrix, name: str) -> None:
    for half in A._halves:
        if not all_finite(half.data.view(float)):
            at = np.isfinite(half.data).argmin()
            index = int(np.searchsorted(half.indptr, at, "right")) - 1, int(half.indices[at])
            raise LinAlgError(f"{name} contains NaN or infinity, at index {index}")


def _random_vector(n: int, seed: int) -> Floats:
    x = np.random.default_rng(seed).uniform(-1, 1, (n, 4))
    x.flags.writeable = False
    return x


_kept_probe = functools.lru_cache(maxsize=8)(_random_vector)


def _is_dense(value: object) -> bool:
    # An operator may have an `__array__` that refuses. Then it also declines NumPy's ufuncs.
    converts = hasattr(value, "__array__") and getattr(value, "__array_ufunc__", 0) is not None
    return converts or isinstance(value, list | tuple)


class Operator:
    """A square operator, of order `n` if that is given. `matrix` has its entries, if known."""

    def __init__(self, value: OperatorLike, name: str, n: int | None = None) -> None:
        self.name = name
        self.matrix: SparseMatrix | QuaternionArray | None = None
        if is_sparse(value):
            if not isinstance(value, SparseMatrix):
                value = SparseMatrix(cast(MatrixLike, value))
            self.matrix = value
            _require_finite_entries(value, name)
        elif _is_dense(value):
            self.matrix = value = QuaternionArray._wrap(components(value))
            require_finite(value.components, name)
        elif not (hasattr(value, "shape") and hasattr(value, "__matmul__")):
            raise TypeError(
                f"{name} must be a matrix or have `@` and `.shape`, got {type(value).__name__}"
            )
        self._value: SupportsMatmul = cast(SupportsMatmul, value)
        shape = tuple(self._value.shape)
        if len(shape) != 2 or shape[0] != shape[1] or n not in (None, shape[0]):
            expected = "a square matrix" if n is None else f"of shape {(n, n)}, like A"
            raise LinAlgError(f"{name} must be {expected}, got shape {shape}")
        self.n = int(shape[0])

    def _product(self, x: Floats) -> Floats:
        value = self._value
        if isinstance(value, SparseMatrix):
            return value._times(x)
        if isinstance(value, QuaternionArray):
            return components(value @ QuaternionArray._wrap(x))
        if isinstance(value, load("scipy.sparse.linalg").LinearOperator):
            return self._by_scipy(value, x)
        # The operator may write to its operand, and may use one buffer for all its results.
        return components(value @ QuaternionArray._wrap(x.copy())).copy()

    def _by_scipy(self, operator: "LinearOperator", x: Floats) -> Floats:
        """A LinearOperator is real or complex, and may take only 1-D arrays of its own kind."""
        kind = complex if np.dtype(operator.dtype).kind == "c" else float
        try:
            parts = np.ascontiguousarray(x).view(kind).T
            columns = [np.array(operator @ part.copy()) for part in parts]
            return np.stack(columns, -1).astype(kind, casting="same_kind").view(float)
        except (AttributeError, IndexError, TypeError, ValueError) as error:
            if isinstance(error, ValueError) and type(error) is not ValueError:
                raise  # the operator's own verdict, such as a LinAlgError
            raise (ValueError if isinstance(error, ValueError) else TypeError)(
                f"{self.name} is a SciPy LinearOperator, whose `matvec` must take and return "
                f"{kind.__name__} vectors, and it failed on one ({error}). If it works on "
                "quaternions, pass instead an object with `.shape` and a `__matmul__` that calls it"
            ) from error

    def __call__(self, x: Floats) -> Floats:
        y = self._product(x)
        if y.shape != x.shape:
            raise ValueError(
                f"`{self.name} @ x` must have the shape {x.shape[:-1]} of x, got {y.shape[:-1]}"
            )
        return self._checked(x, y)

    def _checked(self, x: Floats, y: Floats) -> Floats:
        if not all_finite(y):
            cause = "has NaN or infinity, or overflows"
            if not np.isfinite(x).all():
                cause = "or its preconditioner is singular or indefinite: the iteration broke down"
            raise LinAlgError(f"{self.name} {cause}")
        return y

    def on_column(self, z: Complexes) -> Complexes:
        """`scaled`, for a linear operator and a vector in the form of `to_column`."""
        if not isinstance(self.matrix, SparseMatrix):
            return to_column(self(from_column(z.ravel())), self.scale)
        # That form only negates y, which the kernel does as it goes.
        x = np.ascontiguousarray(z, complex).view(float).reshape(self.n, 1, 4)
        y = self.matrix._rows.times(x, self.scale, negated_y=True)
        return self._checked(x, y).ravel().view(complex)

    def probe(self, number: int) -> Floats:
        """One of a few random vectors, which are the same in every call."""
        draw = _kept_probe if self.n <= _LONGEST_KEPT_PROBE else _random_vector
        return draw(self.n, number)

    @functools.cached_property
    def scale(self) -> float:
        """The power of two that brings the operator to about 1."""
        return float(unit_scale(self(self.probe(0))))

    def scaled(self, x: Floats) -> Floats:
        """The product with the operator times `scale`."""
        return self(x) * self.scale

    @functools.cached_property
    def is_linear(self) -> bool:
        """Whether A (x q) = (A x) q for quaternions q, as for a matrix, and not just for reals.

        That fails for an operator that multiplies from the right, or that conjugates.
        """
        if self.matrix is not None:
            return True
        x = QuaternionArray._wrap(self.probe(3))
        image = QuaternionArray._wrap(self.scaled(x.components))
        # The units i and j generate all quaternions, and products with them are exact.
        gaps = [self.scaled((x * q).components) - (image * q).components for q in (i, j)]
        return bool(np.linalg.norm(gaps) <= _ASYMMETRY * np.linalg.norm(image.components))

    def require_hermitian(self, advice: str) -> None:
        """For random u and v, <u, A v> - <A u, v> is about as large as A - Aᴴ."""
        u, v = self.probe(1), self.probe(2)
        au, av = self.scaled(u), self.scaled(v)
        if abs(np.vdot(u, av) - np.vdot(au, v)) > _ASYMMETRY * np.linalg.norm(av):
            raise LinAlgError(f"{self.name} is not Hermitian; {advice}")

    def vector(self, value: QuaternionLike, name: str) -> Floats:
        """Finite components (n, 4), from the shape (n,) or (n, 1)."""
        x = components(value)
        if x.shape[:-1] not in ((self.n,), (self.n, 1)):
            raise LinAlgError(
                f"{name} must be a vector of shape ({self.n},) to fit {self.name}, "
                f"got shape {x.shape[:-1]}"
            )
        require_finite(x, name)
        return x.reshape(self.n, 4)
