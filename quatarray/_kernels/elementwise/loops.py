"""Broadcasting, threads and floating-point warnings for elementwise kernels.

A kernel takes (count, width) inputs and outputs, and returns the errors that it met as bits.
"""

import functools
import operator
from typing import Any

import numpy as np

from ..runtime import thresholds
from ..runtime.jit import Floats, Kernel
from ..runtime.threads import spread
from ..runtime.workers import workers_for

DIVIDE, OVERFLOW, INVALID = 1, 2, 4


def report(errors: int) -> None:
    """Repeat a kernel's errors in NumPy, which then warns or raises as `np.errstate` says."""
    if errors & DIVIDE:
        np.divide(1.0, 0.0)
    if errors & OVERFLOW:
        np.multiply(1e300, 1e300)
    if errors & INVALID:
        np.multiply(np.inf, 0.0)


def run(function: Any, *arrays: Floats) -> None:
    """Call `function` on matching runs of the arrays' rows, on as many threads as pay."""
    count = len(arrays[0])
    if count < 2 * thresholds.ELEMENTS_PER_THREAD:
        errors = function(*arrays)
    else:
        found = []
        spread(
            lambda _, start, stop: found.append(function(*[x[start:stop] for x in arrays])),
            count,
            workers_for(count, thresholds.ELEMENTS_PER_THREAD),
        )
        errors = functools.reduce(operator.or_, found)
    if errors:
        report(errors)


def unary(kernel: Kernel, a: Floats, width: int) -> Floats:
    """Apply `kernel` to every element of `a`, giving `width` floats for each."""
    out = np.empty((*a.shape[:-1], width))
    run(kernel.call, a.reshape(-1, a.shape[-1]), out.reshape(-1, width))
    return out


def binary(kernel: Kernel, a: Floats, b: Floats) -> Floats:
    """Apply `kernel` to the broadcast elements of `a` and `b`. The result is as wide as `a`."""
    shape = a.shape
    if b.shape != shape:
        elements = np.broadcast_shapes(shape[:-1], b.shape[:-1])
        shape = (*elements, shape[-1])
        a, b = np.broadcast_to(a, shape), np.broadcast_to(b, (*elements, b.shape[-1]))
    out = np.empty(shape)
    width = shape[-1]
    run(kernel.call, a.reshape(-1, width), b.reshape(-1, b.shape[-1]), out.reshape(-1, width))
    return out
