"""The updates of ADMM between its two proximal maps, each in one pass over memory.

`recovery/_admm.py` has the method. Arrays are contiguous and have one shape. The last function is
the proximal map of robust PCA's sparse part.
"""

import math

import numpy as np
from numba import types
from numpy.typing import NDArray

from ..runtime.jit import FLOAT, Floats, kernel, reads, writes
from ..runtime.threads import spread
from ..runtime.workers import workers_for

_RUN = 1 << 15  # floats that are summed by themselves, so that no sum depends on the threads


@kernel(reads(1), reads(1), writes(1), writes(1), FLOAT)
def _relax(x: Floats, z: Floats, u: Floats, slope: Floats, relaxation: float) -> None:
    for i in range(len(x)):
        slope[i] -= z[i]
        u[i] = (z[i] - x[i]) * relaxation + x[i] - u[i]


def relax(x: Floats, z: Floats, u: Floats, slope: Floats, relaxation: float) -> None:
    """Subtract z from `slope`, and replace u by the target x + relaxation (z - x) - u."""
    flat = [y.reshape(-1) for y in (x, z, u, slope)]

    def task(_: int, start: int, stop: int) -> None:
        x, z, u, slope = (y[start:stop] for y in flat)
        _relax(x, z, u, slope, relaxation)

    spread(task, x.size, workers_for(x.size))


@kernel(reads(1), reads(1), writes(1), reads(1), writes(1))
def _update_dual(x: Floats, z: Floats, u: Floats, slope: Floats, squares: Floats) -> None:
    primal = dual = size = 0.0
    for i in range(len(x)):
        u[i] = x[i] - u[i]
        primal += (x[i] - z[i]) ** 2
        dual += (slope[i] - u[i]) ** 2
        size += u[i] ** 2
    squares[0] = primal
    squares[1] = dual
    squares[2] = size


def update_dual(x: Floats, z: Floats, u: Floats, slope: Floats) -> list[float]:
    """Replace the target in u by x minus it. Returns the norms of x - z, slope - u and u."""
    flat = [y.reshape(-1) for y in (x, z, u, slope)]
    squares = np.empty((-(-x.size // _RUN), 3))

    def task(_: int, start: int, stop: int) -> None:
        x, z, u, slope = (y[start:stop] for y in flat)
        _update_dual(x, z, u, slope, squares[start // _RUN])

    spread(task, x.size, workers_for(x.size), chunk=_RUN)
    return [math.sqrt(total) for total in squares.sum(axis=0)]


_FLAGS = reads(2, "A", types.boolean)


@kernel(reads(2), reads(2), _FLAGS, reads(1, dtype=types.boolean), FLOAT, writes(2))
def _approach(
    x: Floats,
    goal: Floats,
    free: NDArray[np.bool_],
    zero: NDArray[np.bool_],
    reach: float,
    result: Floats,
) -> None:
    count, parts = x.shape
    for i in range(count):
        squared = 0.0
        for c in range(parts):
            if not (free[i, c] or zero[c]):
                squared += (goal[i, c] - x[i, c]) ** 2
        length = math.sqrt(squared)
        for c in range(parts):
            if zero[c]:
                result[i, c] = 0.0
            elif free[i, c]:
                result[i, c] = x[i, c]
            elif length > reach:
                result[i, c] = x[i, c] + (goal[i, c] - x[i, c]) * (reach / length)
            else:
                result[i, c] = goal[i, c]


def approach(
    x: Floats, goal: Floats, free: NDArray[np.bool_], zero: NDArray[np.bool_], reach: float
) -> Floats:
    """Each entry (..., parts) moved towards its goal by at most `reach`.

    Components that are `free` stay as they are; that mask is (entries, parts). The parts that
    `zero` marks become zero.
    """
    result = np.empty(x.shape)
    entries, goals, results = (y.reshape(free.shape) for y in (x, goal, result))

    def task(_: int, start: int, stop: int) -> None:
        rows = slice(start, stop)
        _approach(entries[rows], goals[rows], free[rows], zero, reach, results[rows])

    spread(task, len(free), workers_for(x.size))
    return result
