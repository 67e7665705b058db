"""Scaling by a power of two, which is exact, to keep squares and products in the float range."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Axis: TypeAlias = int | tuple[int, ...] | None

MATRIX = -3, -2, -1  # the axes of one matrix in a stack of components

_LARGEST_EXPONENT = 1000  # of a `unit_scale`, so that it and its reciprocal are normal numbers


def exponent_of(
    x: NDArray[np.float64], axis: _Axis = None, keepdims: bool = False
) -> NDArray[np.intc]:
    """The e for which the largest size in ``np.ldexp(x, -e)`` is at least ½ and below 1.

    It is 0 where there are only zeros, or a NaN or an infinity.
    """
    # Two reductions take less time than one over `abs(x)`, and no memory.
    high = x.max(axis, keepdims=True, initial=0.0)
    low = x.min(axis, keepdims=True, initial=0.0)
    exponent: NDArray[np.intc] = np.frexp(np.maximum(high, -low))[1]
    return exponent if keepdims else exponent.squeeze(axis)


def unit_scale(x: NDArray[np.float64], axis: _Axis = None) -> NDArray[np.float64]:
    """The factor that brings the largest size in `x` to about 1, or as near as a factor can."""
    exponent = np.minimum(np.maximum(exponent_of(x, axis), -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    scale: NDArray[np.float64] = np.ldexp(1.0, -exponent)
    return scale


def matrix_exponents(a: NDArray[np.float64]) -> NDArray[np.intc]:
    """The `exponent_of` each matrix of a stack, in the shape (..., 1, 1, 1)."""
    return exponent_of(a, MATRIX, keepdims=True)


def scaled(x: NDArray[np.float64], exponents: NDArray[np.intc]) -> NDArray[np.float64]:
    """x 2 ** exponents, without a warning. The caller looks for overflow."""
    with np.errstate(over="ignore", under="ignore"):
        result: NDArray[np.float64] = np.ldexp(x, exponents, order="C")
    return result
