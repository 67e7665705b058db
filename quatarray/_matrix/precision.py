"""Which singular values are rounding errors: of our arithmetic, or of the input's own type."""

import numpy as np

from .._core.convert import operand
from .._core.hints import QuaternionLike
from .._kernels.runtime.jit import Floats
from .operands import require_in_range

EPS = float(np.finfo(float).eps)


def epsilon_of(value: QuaternionLike) -> float:
    """The ε of the coarsest floating type in `value`, and at least that of float64."""
    dtype = getattr(value, "dtype", None)
    if not isinstance(dtype, np.dtype):
        dtype = np.dtype(getattr(operand(value), "dtype", float))
    fields = [dtype[name] for name in dtype.names] if dtype.names else [dtype]
    return max([EPS, *(float(np.finfo(x).eps) for x in fields if x.kind in "fc")])


def default_cutoff(values: Floats, side: int, epsilon: float) -> Floats:
    """The size (..., 1) up to which descending singular values (..., k) count as zero.

    `side` is the matrix's longer side, and `epsilon` that of the type in which it came.
    """
    require_in_range(values, "the singular values")
    cutoff = max(1e-15, 2 * EPS * side) * values.max(axis=-1, keepdims=True, initial=0.0)
    if epsilon > EPS:
        # Rounding the entries moves no value by more than ε ‖a‖ / 2 in the Frobenius norm. A rule
        # of ε times `side` would reach the largest value at 1,024 rows of float16.
        cutoff = np.maximum(cutoff, 2 * epsilon * np.linalg.norm(values, axis=-1, keepdims=True))
    return cutoff


def reciprocals(values: Floats, cutoff: Floats) -> Floats:
    """1 / values above the cutoff, and 0 elsewhere."""
    result: Floats = np.divide(1.0, values, out=np.zeros(values.shape), where=values > cutoff)
    return result
