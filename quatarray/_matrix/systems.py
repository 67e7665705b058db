"""Complex linear systems with a check of their condition, for matrices and tensors alike."""

import math

import numpy as np
from numpy.typing import NDArray

from .._kernels.factor.elimination import quaternion_lu, solve_small
from .._kernels.factor.stacks import for_each
from .._kernels.runtime.interrupts import step_ranges
from .._kernels.runtime.jit import Complexes, Floats, Integers
from .._kernels.runtime.thresholds import SMALL_SYSTEM
from .._kernels.spectrum.adjoint import from_adjoint
from .._kernels.spectrum.pairs import stands_alone
from .._loading import load
from .._warn import warn
from .precision import EPS

TENSOR = "tensor at frequency {}"


def packed_lu(a: Floats) -> tuple[Floats, Integers]:
    """L below the diagonal and U on and above it, and the order of rows that they factor."""
    *batch, m, n, _ = a.shape
    count = math.prod(batch)
    packed, order = a.copy(), np.tile(np.arange(m, dtype=np.int64), (count, 1))
    for steps in step_ranges(count * min(m, n), m * n):
        quaternion_lu(packed.reshape(count, m, n, 4), order, *steps)
    return packed, order.reshape(*batch, m)


def _eliminate(a: Complexes, b: Complexes) -> tuple[Complexes, Floats]:
    """The solutions, and for each matrix ‖a‖ and 1 / ‖a⁻¹‖, which is -1 at a zero pivot."""
    x, norms = np.zeros(b.shape, complex), np.empty((len(a), 2))
    n, s = b.shape[1:]
    if n <= SMALL_SYSTEM:
        solve_small(a, b, x, norms, np.empty((n, 2 * n + s), complex))
        return x, norms
    lapack = load("scipy.linalg.lapack")
    for item, matrix in enumerate(a):
        size = np.linalg.norm(matrix, 1)
        factors, pivots, zero_pivot = lapack.zgetrf(matrix)
        norms[item] = size, -1.0 if zero_pivot else size * lapack.zgecon(factors, size)[0]
        if s and not zero_pivot:
            x[item] = lapack.zgetrs(factors, pivots, b[item])[0]
    return x, norms


def _solve_stack(a: Complexes, b: Complexes) -> tuple[Complexes, Floats]:
    """`_eliminate`, and again at the scale of 1 for the systems that overflowed on the way."""
    with np.errstate(all="ignore"):
        x, norms = _eliminate(a, b)
        regular = np.isfinite(x).all(axis=(1, 2)) & np.isfinite(norms[:, 0]) & (norms[:, 1] > 0)
        if regular.all():
            return x, norms
        items = np.flatnonzero(~regular & ~(norms[:, 1] < 0))
        left, right = (np.ascontiguousarray(y[items]).view(float) for y in (a, b))
        exponents = np.frexp(np.abs(left).max(axis=(1, 2), keepdims=True))[1]
        again, sizes = _eliminate(*(np.ldexp(y, -exponents).view(complex) for y in (left, right)))
        better = sizes[:, 1] > 0  # scaling down may have flushed a pivot to zero
        x[items[better]] = again[better]
        norms[items[better]] = np.nan_to_num(np.ldexp(sizes, exponents[:, 0]))[better]
    return x, norms


def solve_unchecked(
    a: Complexes, b: Complexes, alone: NDArray[np.bool_]
) -> tuple[Complexes, Floats]:
    """Solutions for matrices (..., frequencies, rows, columns), and the norms for `check`.

    `alone` marks the frequencies whose matrices are adjoints.
    """
    x, norms = for_each(_solve_stack, a, b)
    # Quaternion elimination cancels equal rows exactly, which the adjoint's need not.
    doubtful = alone & ~(norms[..., 1] > EPS * norms[..., 0])
    if doubtful.any():
        pivots = np.diagonal(packed_lu(from_adjoint(a[doubtful]))[0], axis1=1, axis2=2)
        vanishes = np.any(np.all(pivots == 0, axis=1), axis=1)
        norms[doubtful, 1] = np.where(vanishes, -1.0, norms[doubtful, 1])
    return x, norms


def check(norms: Floats, p: int, subject: str) -> None:
    """Raise if all frequencies together make a singular system, and warn if it is nearly so.

    `subject` names the system in messages, with ``{}`` for the frequency.
    """
    largest = norms[..., 0].max(axis=-1, keepdims=True)
    doubtful, singular = ~(norms[..., 1] > EPS * largest), norms[..., 1] < 0
    if not doubtful.any():
        return
    if p > 2:  # the FFT leaves rounding errors where a frequency vanishes
        singular |= norms[..., 0] <= EPS * largest
    index = tuple(np.argwhere(singular if singular.any() else doubtful)[0].tolist())
    where = subject.format(index[-1]) + (
        f" in item {index[:-1]} of the stack" if index[:-1] else ""
    )
    if singular.any():
        raise np.linalg.LinAlgError(f"Singular {where}")
    rcond = norms[index][1] / largest[index[:-1]][0]
    warn(
        f"Ill-conditioned {where} (rcond={rcond:.3g}): the result may be inaccurate",
        load("scipy.linalg").LinAlgWarning,
    )


def solve_pairs(a: Complexes, b: Complexes, p: int, subject: str = TENSOR) -> Complexes:
    """Solve for matrices (..., p // 2 + 1, rows, columns) that broadcast, and `check`."""
    batch = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
    a, b = (np.broadcast_to(x, (*batch, *x.shape[-2:])) for x in (a, b))
    if a.size == 0:
        return np.empty(b.shape, complex)
    x, norms = solve_unchecked(a, b, stands_alone(p))
    check(norms, p, subject)
    return x
