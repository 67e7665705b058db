"""Linear systems with a check of their condition, for matrices and tensors alike."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from .._kernels.fft.adjoint import from_adjoint, to_adjoint
from .._kernels.linalg import elimination
from .._kernels.linalg.complex_systems import solve_small
from .._kernels.linalg.stacks import for_each, for_each_quaternion
from .._kernels.runtime.jit import Complexes, Floats
from .._kernels.runtime.thresholds import SMALL_SYSTEM, TRUSTED_CONDITION
from .._util.loading import load
from .._util.scaling import exponent_of
from .._util.warn import warn
from .operands import require_in_range
from .precision import EPS

_ZERO_PIVOT = -1.0  # in the place of 1 / ‖a⁻¹‖

TENSOR = "tensor at frequency {}"


@functools.lru_cache(maxsize=16)
def _probe(n: int) -> Floats:
    """A column that no singular vector is likely to miss. Its entries have a mean square of 1."""
    return np.random.default_rng(0).standard_normal((n, 1, 4)) / 2


def _solve_if_regular(a: Floats, b: Floats | None = None) -> tuple[Floats, NDArray[np.bool_]]:
    """By the quaternion LU, and whether each system is so far from singular that this will do."""
    if b is None:
        x = inverse = elimination.solve(a, None)
    else:  # ‖a⁻¹ r‖ is about the Frobenius norm of a⁻¹
        probe = np.broadcast_to(_probe(a.shape[1]), (*a.shape[:2], 1, 4))
        x = elimination.solve(a, np.concatenate([b, probe], axis=2))
        x, inverse = x[:, :, :-1].copy(), x[:, :, -1:]
    with np.errstate(all="ignore"):
        product = math.prod(np.einsum("bijc,bijc->b", y, y) for y in (a, inverse))
        regular = np.asarray((product > 0) & (product < TRUSTED_CONDITION**2))
    return x, regular if b is None else regular & np.isfinite(x).all(axis=(1, 2, 3))


def solve_matrices(a: Floats, b: Floats | None) -> Floats:
    """a⁻¹ b, or a⁻¹, for stacks that broadcast. It raises and warns as `check` does."""
    stacks = [a]
    if b is not None:
        batch = np.broadcast_shapes(a.shape[:-3], b.shape[:-3])
        stacks = [np.broadcast_to(x, (*batch, *x.shape[-3:])) for x in (a, b)]
    x, regular = for_each_quaternion(_solve_if_regular, *stacks)
    if regular.all():
        return x
    right = np.eye(2 * a.shape[-2], dtype=complex) if b is None else to_adjoint(b)
    pairs = solve_pairs(
        to_adjoint(a)[..., None, :, :], right[..., None, :, :], 1, np.ones(1, bool), "matrix"
    )
    return from_adjoint(pairs[..., 0, :, :])


def _eliminate(a: Complexes, b: Complexes) -> tuple[Complexes, Floats]:
    """The solutions, and for each matrix ‖a‖ and 1 / ‖a⁻¹‖, or `_ZERO_PIVOT`."""
    x = np.zeros(b.shape, complex)
    norms = np.empty((len(a), 2))
    n, s = b.shape[1:]
    if n <= SMALL_SYSTEM:
        solve_small(a, b, x, norms, np.empty((n, 2 * n + s), complex))
        return x, norms
    lapack = load("scipy.linalg.lapack")
    for item, matrix in enumerate(a):
        size = np.linalg.norm(matrix, 1)
        factors, pivots, zero_pivot = lapack.zgetrf(matrix)
        norms[item] = size, _ZERO_PIVOT if zero_pivot else size * lapack.zgecon(factors, size)[0]
        if s and not zero_pivot:
            x[item] = lapack.zgetrs(factors, pivots, b[item])[0]
    return x, norms


def _solve_stack(a: Complexes, b: Complexes) -> tuple[Complexes, Floats]:
    """`_eliminate`, and again at the scale of 1 for the systems that overflowed on the way."""
    with np.errstate(all="ignore"):
        x, norms = _eliminate(a, b)
        regular = np.isfinite(norms[:, 0]) & (norms[:, 1] > 0)
        if regular.all() and np.isfinite(x.view(float)).all():
            return x, norms
        regular &= np.isfinite(x).all(axis=(1, 2))
        items = np.flatnonzero(~regular & (norms[:, 1] != _ZERO_PIVOT))
        left, right = (np.ascontiguousarray(y[items]).view(float) for y in (a, b))
        exponents = exponent_of(left, (1, 2), keepdims=True)
        again, sizes = _eliminate(*(np.ldexp(y, -exponents).view(complex) for y in (left, right)))
        better = sizes[:, 1] > 0  # scaling down may have flushed a pivot to zero
        x[items[better]] = again[better]
        norms[items[better]] = np.nan_to_num(np.ldexp(sizes, exponents[:, 0]))[better]
    return x, norms


def solve_unchecked(
    a: Complexes, b: Complexes, self_conjugate: NDArray[np.bool_]
) -> tuple[Complexes, Floats]:
    """Solutions for matrices (..., frequencies, rows, columns), and the norms for `check`.

    `self_conjugate` marks the frequencies whose matrices are adjoints.
    """
    x, norms = for_each(_solve_stack, a, b)
    # Quaternion elimination cancels equal rows exactly, which the adjoint's need not.
    ill_conditioned = self_conjugate & ~(norms[..., 1] > EPS * norms[..., 0])
    if ill_conditioned.any():
        pivots = np.diagonal(elimination.lu(from_adjoint(a[ill_conditioned]))[1], axis1=1, axis2=2)
        vanishes = np.any(np.all(pivots == 0, axis=1), axis=1)
        norms[ill_conditioned, 1] = np.where(vanishes, _ZERO_PIVOT, norms[ill_conditioned, 1])
    return x, norms


def check(norms: Floats, p: int, subject: str) -> None:
    """Raise if all frequencies together make a singular system, and warn if it is nearly so.

    `subject` names the system in messages, with ``{}`` for the frequency.
    """
    largest = norms[..., 0].max(axis=-1, keepdims=True)
    ill_conditioned = ~(norms[..., 1] > EPS * largest)
    singular = norms[..., 1] == _ZERO_PIVOT
    if not ill_conditioned.any():
        return
    if p > 2:  # the FFT leaves rounding errors where a frequency vanishes
        singular |= norms[..., 0] <= EPS * largest
    index = tuple(np.argwhere(singular if singular.any() else ill_conditioned)[0].tolist())
    where = subject.format(index[-1])
    if index[:-1]:
        where += f" in item {index[:-1]} of the stack"
    if singular.any():
        raise np.linalg.LinAlgError(f"Singular {where}")
    rcond = norms[index][1] / largest[index[:-1]][0]
    warn(
        f"Ill-conditioned {where} (rcond={rcond:.3g}): the result may be inaccurate",
        load("scipy.linalg").LinAlgWarning,
    )


def solve_pairs(
    a: Complexes, b: Complexes, p: int, self_conjugate: NDArray[np.bool_], subject: str
) -> Complexes:
    """Solve for matrices (..., len(self_conjugate), rows, columns) that broadcast, and `check`."""
    batch = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
    a, b = (np.broadcast_to(x, (*batch, *x.shape[-2:])) for x in (a, b))
    if a.size == 0:
        return np.empty(b.shape, complex)
    x, norms = solve_unchecked(a, b, self_conjugate)
    check(norms, p, subject)
    require_in_range(x, "the solution")
    return x
