"""Whatever has ``@`` and ``.shape``, as a checked map of vectors that SciPy's solvers can call."""

import functools
from typing import TYPE_CHECKING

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
from ._linear_operator import Map, OperatorLike, as_operand, maps_of
from ._matrix import SparseMatrix

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

_ASYMMETRY = 1e-6  # relative; rounding to single precision stays below it
_LONGEST_KEPT_PROBE = 16_384  # to draw a shorter one anew would show in a solver's time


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


class Operator:
    """An m × n operator, of order `n` if that is given. `matrix` has its entries, if known."""

    def __init__(
        self, value: OperatorLike, name: str, n: int | None = None, square: bool = True
    ) -> None:
        self.name = name
        self.matrix: SparseMatrix | QuaternionArray | None = None
        operand = as_operand(value, name)
        if isinstance(operand, SparseMatrix):
            self.matrix = operand
            _require_finite_entries(operand, name)
        elif isinstance(operand, QuaternionArray):
            self.matrix = operand
            require_finite(operand.components, name)
        shape = tuple(operand.shape)
        if len(shape) != 2 or (square and shape[0] != shape[1]) or n not in (None, shape[0]):
            expected = "a square matrix" if square else "a matrix"
            expected = expected if n is None else f"of shape {(n, n)}, like A"
            raise LinAlgError(f"{name} must be {expected}, got shape {shape}")
        self.m, self.n = map(int, shape)
        self._times, self._adjoint_times = maps_of(operand, name)

    def __call__(self, x: Floats) -> Floats:
        return self._checked(x, self._times(x))

    def adjoint(self, y: Floats) -> Floats:
        """The product with the conjugate transpose."""
        return self._checked(y, self._adjoint_times(y))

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

    def probe(self, number: int, length: int | None = None) -> Floats:
        """One of a few random vectors, by default of length n. They are the same in every call."""
        length = self.n if length is None else length
        return (_kept_probe if length <= _LONGEST_KEPT_PROBE else _random_vector)(length, number)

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

    def _has_adjoint(self, candidate: Map) -> bool:
        """For random u and v, <u, A v> - <B u, v> is about as large as Aᴴ - B."""
        u, v = self.probe(1, self.m), self.probe(2)
        av, bu = self.scaled(v), candidate(u) * self.scale
        return bool(abs(np.vdot(u, av) - np.vdot(bu, v)) <= _ASYMMETRY * np.linalg.norm(av))

    def require_hermitian(self, advice: str) -> None:
        """Refuse an operator that is not its own adjoint."""
        if not self._has_adjoint(self):
            raise LinAlgError(f"{self.name} is not Hermitian; {advice}")

    def require_true_adjoint(self) -> None:
        """Refuse an operator whose `adjoint` is something else."""
        if self.matrix is None and not self._has_adjoint(self.adjoint):
            raise LinAlgError(
                f"{self.name}.H is not the conjugate transpose of {self.name}; check its `rmatvec`"
            )

    def vector(self, value: QuaternionLike, name: str, length: int | None = None) -> Floats:
        """Finite components (length, 4), from a vector or a column. The length is n by default."""
        length = self.n if length is None else length
        x = components(value)
        if x.shape[:-1] not in ((length,), (length, 1)):
            raise LinAlgError(
                f"{name} must be a vector of shape ({length},) to fit {self.name}, "
                f"got shape {x.shape[:-1]}"
            )
        require_finite(x, name)
        return x.reshape(length, 4)
