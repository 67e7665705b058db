"""Convolution by its sum: each tap adds a shifted multiple of the other operand."""

import numpy as np

from ..codegen.simd import pointer_to
from ..codegen.values import Value, generated, loop, when
from ..runtime.jit import INT, Floats, Integers, kernel, reads, writes
from ..runtime.threads import spread
from ..runtime.workers import workers_for

_RUN = 512  # elements of the result that stay in the first-level cache while all taps pass
_TERMS_PER_TASK = 4_000_000  # some milliseconds, so that Ctrl-C is seen


@generated
def _add_run(
    x: Value, first: Value, kind: Value, matrix: Value, out: Value, at: Value, n: Value
) -> Value:
    """`kind` is the width of x, or 0 if the tap is real and x holds quaternions."""
    rows = [matrix.load(4 * k, 4) for k in range(4)]
    for width in (0, 1, 2, 4):
        with when((kind >= width) & (kind < width + 1)), loop(0, n) as i:
            element, total = x + (first + i) * (width or 4), out.load(4 * (at + i), 4)
            if not width:
                total = total + element.load(0, 4) * matrix[0]
            for k in range(width):
                total = total + rows[k] * element[k]
            out.store(4 * (at + i), total)
    return n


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
    last = shapes.shape[1] - 1
    length, out_length = shapes[0, last], shapes[1, last]
    runs = (out_length + _RUN - 1) // _RUN
    for task in range(start, stop):
        row, begin = task // runs, task % runs * _RUN
        for tap in range(len(shifts)):
            shift = shifts[tap, last]
            low, high = max(begin, -shift), min(begin + _RUN, out_length, length - shift)
            rest, first, stride = row, low + shift, length
            for axis in range(last - 1, -1, -1):
                index = rest % shapes[1, axis] + shifts[tap, axis]
                if index < 0 or index >= shapes[0, axis]:
                    high = low
                first += index * stride
                stride *= shapes[0, axis]
                rest //= shapes[1, axis]
            if low < high:
                matrix, at = pointer_to(matrices[tap]), row * out_length + low
                _add_run(pointer_to(x), first, kind, matrix, pointer_to(out), at, high - low)


def add_taps(x: Floats, matrices: Floats, shifts: Integers, real: bool, out: Floats) -> None:
    """Add ``x[n + shifts[t]] @ matrices[t]`` to the contiguous ``out[n]``, wherever x has it.

    `x` has 1, 2 or 4 components and `out` has 4. With `real`, each 4 × 4 matrix is a multiple of I.
    """
    kind = 0 if real and x.shape[-1] == 4 else x.shape[-1]
    shapes, length = np.array([x.shape[:-1], out.shape[:-1]], np.int64), out.shape[-2]
    shifts = np.ascontiguousarray(shifts, np.int64)
    arguments = x.ravel(), kind, matrices.reshape(-1, 16), shifts, shapes, out.reshape(-1)
    count, terms = out.size // (4 * length) * -(-length // _RUN), out.size // 4 * len(shifts)
    workers = workers_for(terms)
    chunk = max(1, count // max(terms // _TERMS_PER_TASK, 1 if workers == 1 else 4 * workers))
    spread(lambda _, start, stop: _add_taps(*arguments, start, stop), count, workers, chunk)
