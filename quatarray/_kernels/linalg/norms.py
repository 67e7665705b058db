"""Sums over whole matrices, each in one pass and one short call."""

import numpy as np
from numpy.typing import NDArray

from ..codegen import LINE, Array, Value, Variable, advancing, first_lanes, loop, zeros
from ..runtime.jit import FLOAT, Floats, adjacent_components, reads, vector_kernel

_FLOAT = np.dtype(float)


@vector_kernel(reads(1), checked=False)
def _has_special_value(x: Array) -> Value:
    (length,) = x.shape
    found = Variable(zeros(LINE).truth())
    done = Variable(0)
    with advancing(done, length - (LINE - 1), LINE) as i:
        found.value |= ~(abs(x.data.load(i, LINE)) < np.inf)
    rest = x.data.load_masked(done.value, first_lanes(length - done.value, LINE))
    return (found.value | ~(abs(rest) < np.inf)).any().choose(1, 0)


def all_finite(x: NDArray[np.generic]) -> bool:
    """``np.isfinite(x).all()``, which takes microseconds to start and a temporary array."""
    if x.dtype is _FLOAT and x.flags.c_contiguous and x.flags.aligned:
        return not _has_special_value.call(x.ravel())
    return bool(np.isfinite(x).all())


def _squared_norm(x: Array, item: Value) -> Value:
    """Of one quaternion matrix in a stack."""
    total = Variable(zeros(4))
    with loop(0, x.shape[1]) as i, loop(0, x.shape[2]) as j:
        entry = x.data.load(item * x.step(0) + i * x.step(1) + j * x.step(2), 4)
        total.value += entry * entry
    return total.value.sum()


@vector_kernel(reads(4, "A"), reads(4, "A"), FLOAT, checked=False)
def _count_outside(a: Array, b: Array, limit: Value) -> Value:
    count = Variable(0)
    with loop(0, a.shape[0]) as item:
        product = _squared_norm(a, item) * _squared_norm(b, item)
        count.value += ((product > 0) & (product < limit * limit)).choose(0, 1)
    return count.value


def norm_products_are_below(a: Floats, b: Floats, limit: float) -> bool:
    """Whether 0 < ‖a‖ ‖b‖ < `limit` for each item of two quaternion stacks, by Frobenius norms."""
    return not _count_outside.call(adjacent_components(a), adjacent_components(b), limit)
