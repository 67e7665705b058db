"""Complex linear systems with a check of their condition, for matrices and tensors alike."""

import math
import os
import sys
import warnings

import numpy as np
from numpy.typing import NDArray

from .._kernels.adjoint import from_adjoint
from .._kernels.elimination import quaternion_lu, solve_small
from .._kernels.jit import Complexes, Floats, Integers
from .._kernels.pairs import for_each, stands_alone
from .._kernels.thresholds import SMALL_SYSTEM

EPS = float(np.finfo(float).eps)
TENSOR = "tensor at frequency {}"

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


def packed_lu(a: Floats) -> tuple[Floats, Integers]:
    """L below the diagonal and U on and above it, and the order of rows that they factor."""
    *batch, m, n, _ = a.shape
    count = math.prod(batch)
    packed, order = a.copy(), np.tile(np.arange(m, dtype=np.int64), (count, 1))
    quaternion_lu(packed.reshape(count, m, n, 4), order)
    return packed, order.reshape(*batch, m)


def _solve_stack(a: Complexes, b: Complexes) -> tuple[Complexes, Floats]:
    """The solutions, and for each matrix ‖a‖ and 1 / ‖a⁻¹‖, which is -1 at a zero pivot."""
    x, norms = np.empty(b.shape, complex), np.empty((len(a), 2))
    n, s = b.shape[1:]
    if n <= SMALL_SYSTEM:
        solve_small(a, b, x, norms, np.empty((n, 2 * n + s), complex))
        return x, norms
    from scipy.linalg import lapack

    for item, matrix in enumerate(a):
        size = np.linalg.norm(matrix, 1)
        factors, pivots, zero_pivot = lapack.zgetrf(matrix)
        norms[item] = size, -1.0 if zero_pivot else size * lapack.zgecon(factors, size)[0]
        if s and not zero_pivot:
            x[item] = lapack.zgetrs(factors, pivots, b[item])[0]
    return x, norms


def _warn_ill_conditioned(message: str) -> None:
    from scipy.linalg import LinAlgWarning

    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, LinAlgWarning, stacklevel=level)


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
    _warn_ill_conditioned(
        f"Ill-conditioned {where} (rcond={rcond:.3g}): the result may be inaccurate"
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
