"""Convolution by its sum: each tap adds a shifted multiple of the other operand."""

import numpy as np

from ..codegen import Array, Value, cases, generated, loop
from ..runtime.jit import INT, Floats, Integers, kernel, reads, writes
from ..runtime.threads import spread
from ..runtime.workers import workers_for

_RUN = 512  # elements of the result that stay in the first-level cache while all taps pass
_TERMS_PER_TASK = 4_000_000  # some milliseconds, so that Ctrl-C is seen
_TASKS_PER_WORKER = 4

# A `kind` of operands is the width of x, or else this: x holds quaternions, and the taps are real.
_REAL_TAPS = 0


@generated
def _add_run(
    x: Array, first: Value, kind: Value, matrix: Array, out: Array, at: Value, count: Value
) -> None:
    """Add ``x[first + i] @ matrix`` to ``out[at + i]``, for `count` elements."""
    rows = [matrix.data.load(4 * k, 4) for k in range(4)]
    for width in cases(kind, (_REAL_TAPS, 1, 2, 4)):
        with loop(0, count) as i:
            total = out.data.load(4 * (at + i), 4)
            if width == _REAL_TAPS:
                total += x.data.load(4 * (first + i), 4) * matrix.data[0]
            for k in range(width):
                total += rows[k] * x.data[width * (first + i) + k]
            out.data.store(4 * (at + i), total)


@kernel(reads(1), INT, reads(2), reads(2, dtype=INT), reads(2, dtype=INT), writes(1), INT, INT)
def _add_taps(
    x: Floats,
    kind: int,
    matrices: Floats,
    shifts: Integers,
    shapes: Integers,
    out: Floats,
    start: int,
    stop: int,
) -> None:
    """Fill runs along the last axis of the flat `out`. `shapes` are those of `x` and `out`."""
    x_shape, out_shape = shapes[0], shapes[1]
    last = len(x_shape) - 1
    runs = (out_shape[last] + _RUN - 1) // _RUN
    for task in range(start, stop):
        row = task // runs
        begin = task % runs * _RUN
        for tap in range(len(shifts)):
            # The part of the run for which x has elements, and the flat index of the first.
            shift = shifts[tap, last]
            low = max(begin, -shift)
            high = min(begin + _RUN, out_shape[last], x_shape[last] - shift)
            first = low + shift
            rest = row
            stride = x_shape[last]
            for axis in range(last - 1, -1, -1):
                index = rest % out_shape[axis] + shifts[tap, axis]
                if index < 0 or index >= x_shape[axis]:
                    high = low
                first += index * stride
                stride *= x_shape[axis]
                rest //= out_shape[axis]
            if low < high:
                at = row * out_shape[last] + low
                _add_run(x, first, kind, matrices[tap], out, at, high - low)


def add_taps(x: Floats, matrices: Floats, shifts: Integers, real: bool, out: Floats) -> None:
    """Add ``x[n + shifts[t]] @ matrices[t]`` to the contiguous ``out[n]``, wherever x has it.

    `x` has 1, 2 or 4 components and `out` has 4. With `real`, each 4 × 4 matrix is a multiple of I.
    """
    kind = _REAL_TAPS if real and x.shape[-1] == 4 else x.shape[-1]
    shapes = np.array([x.shape[:-1], out.shape[:-1]], np.int64)
    shifts = np.ascontiguousarray(shifts, np.int64)
    arguments = x.ravel(), kind, matrices.reshape(-1, 16), shifts, shapes, out.reshape(-1)
    length = out.shape[-2]
    runs = out.size // (4 * length) * -(-length // _RUN)
    terms = out.size // 4 * len(shifts)
    workers = workers_for(terms)
    tasks = max(terms // _TERMS_PER_TASK, 1 if workers == 1 else _TASKS_PER_WORKER * workers)
    chunk = max(1, runs // tasks)
    spread(lambda _, start, stop: _add_taps(*arguments, start, stop), runs, workers, chunk)
