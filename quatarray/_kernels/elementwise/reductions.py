"""Reductions and scans of components along any axes, laid out for the kernels of `folds`.

Each function returns None where NumPy's own way is needed: for values that are not ordinary, and
for empty arrays. Tasks depend on the layout alone, so threads never change a result.
"""

import math
from collections.abc import Callable

import numpy as np

from ..runtime import thresholds
from ..runtime.jit import Floats
from ..runtime.threads import spread
from ..runtime.workers import workers_for
from .folds import (
    CONJUGATE_PRODUCTS,
    LEVELS,
    PRODUCTS,
    SEGMENT,
    SQUARES,
    STRIP,
    VALUES,
    scans,
    sums,
)

_ORIGIN = np.zeros((1, 1, 1, 4))
_FEWEST_ROWS = 128  # in a segment, so that the segments' sums are a small array


def _succeeds(task: Callable[[int, int], int], tasks: int, floats: int) -> bool:
    """Do all tasks, on as many threads as pay, and return whether none had doubts."""
    if tasks == 1 or (workers := workers_for(floats // 4, thresholds.ELEMENTS_PER_THREAD)) == 1:
        return not task(0, tasks)
    doubts: list[int] = []
    spread(lambda _, start, stop: doubts.append(task(start, stop)), tasks, workers)
    return not any(doubts)


def _grid(data: Floats, first: int, last: int) -> Floats:
    """(stacks, rows, columns, 4), where the rows are the axes from `first` to `last`."""
    shape = data.shape
    return data.reshape(math.prod(shape[:first]), math.prod(shape[first : last + 1]), -1, 4)


def _is_transposed(x: Floats) -> bool:
    """Whether the columns of a single stack are better taken as stacks."""
    return len(x) == 1 < x.shape[2] and abs(x.strides[2]) > abs(x.strides[1])


def _sum_rows(kind: int, x: Floats, y: Floats, divisor: float = 1.0) -> Floats | None:
    """The flat sums of a grid's terms."""
    if _is_transposed(x):
        x, y = x.swapaxes(0, 2), y.swapaxes(0, 2)
    stacks, rows, columns, _ = x.shape
    strip = min(columns, STRIP)
    segment = max(SEGMENT // strip, _FEWEST_ROWS)
    segments = -(-rows // segment)
    out = np.empty(stacks * segments * columns * (1 if kind == SQUARES else 4))
    now = divisor if segments == 1 else 1.0

    def task(start: int, stop: int) -> int:
        partial = np.empty(4 * LEVELS * strip)
        return sums.call(kind, x, y, out, partial, segment, now, start, stop)  # type: ignore[no-any-return]

    if not _succeeds(task, stacks * segments * -(-columns // STRIP), x.size):
        return None
    if segments == 1:
        return out
    if kind == SQUARES:
        return _sum_reals(out.reshape(stacks, segments, columns), (1,))
    parts = out.reshape(stacks, segments, columns, 4)
    return _sum_rows(VALUES, parts, parts, divisor)


def _sum_reals(values: Floats, axes: tuple[int, ...]) -> Floats | None:
    """Flat sums. NumPy's are pairwise only along a contiguous axis."""
    rows = np.ascontiguousarray(np.moveaxis(values, axes, range(-len(axes), 0)))
    with np.errstate(over="ignore"):
        result: Floats = rows.reshape(-1, math.prod(rows.shape[-len(axes) :])).sum(axis=1)
    return result if np.isfinite(result).all() else None


def _first_run(data: Floats, axes: tuple[int, ...]) -> tuple[int, int]:
    """The first and last of those `axes` that one pass can reduce without a copy."""
    if len(axes) == 1 or (data.flags.c_contiguous and axes[-1] - axes[0] < len(axes)):
        return axes[0], axes[-1]
    axis = min(axes, key=lambda n: (data.shape[n] < 16, abs(data.strides[n])))
    return axis, axis


def _suits(data: Floats) -> bool:
    """Whether there are elements, and no broadcast ones, which a reshape might copy."""
    return data.size > 0 and (data.flags.c_contiguous or 0 not in data.strides)


def reduced(shape: tuple[int, ...], axes: tuple[int, ...], keepdims: bool) -> tuple[int, ...]:
    """`shape` after a reduction."""
    if keepdims:
        return tuple([1 if n in axes else length for n, length in enumerate(shape)])
    return tuple([length for n, length in enumerate(shape) if n not in axes])


def total(data: Floats, axes: tuple[int, ...], divisor: float = 1.0) -> Floats | None:
    """The flat pairwise sums along ascending `axes`, over `divisor`."""
    if not _suits(data):
        return None
    first, last = _first_run(data, axes)
    x = _grid(data, first, last)
    if last - first + 1 == len(axes):
        return _sum_rows(VALUES, x, x, divisor)
    if (part := _sum_rows(VALUES, x, x)) is None:
        return None
    rest = tuple(n - (n > first) for n in axes if n != first)
    return total(part.reshape(reduced(data.shape, (first,), False)), rest, divisor)


def squares(data: Floats, axes: tuple[int, ...], centres: Floats | None = None) -> Floats | None:
    """The flat sums of |q - centre|² of quaternions, with flat `centres` as `total` gives them."""
    if not _suits(data):
        return None
    first, last = _first_run(data, axes)
    x = _grid(data, first, last)
    whole = last - first + 1 == len(axes)
    if centres is not None and not whole:
        centres = centres.reshape(reduced(data.shape, axes, True))
        centres = np.broadcast_to(centres, reduced(data.shape, (first,), True))
    part = _sum_rows(SQUARES, x, _ORIGIN if centres is None else centres.reshape(len(x), 1, -1, 4))
    if whole or part is None:
        return part
    return _sum_reals(part.reshape(reduced(data.shape[:-1], (first,), True)), axes)


def inner(a: Floats, b: Floats, conjugate: bool) -> Floats | None:
    """Σ a b, or Σ conj(a) b, for vectors of quaternions of one length."""
    if not a.size:
        return None
    kind = CONJUGATE_PRODUCTS if conjugate else PRODUCTS
    return _sum_rows(kind, a[None, :, None], b[None, :, None])


def scan(kind: int, data: Floats, axis: int, last_only: bool = False) -> Floats | None:
    """Running sums of `VALUES`, or running `PRODUCTS`. `last_only` leaves `axis` of length 1."""
    if not data.size:
        return None
    x = _grid(data, axis, axis)
    result = np.empty(reduced(data.shape, (axis,), True) if last_only else data.shape)
    stacks, _, columns, _ = x.shape
    out = result.reshape(stacks, -1, columns, 4)
    tasks = stacks * -(-columns // STRIP)
    if tasks == 1 and columns >= 128 and x.size >= 8 * thresholds.ELEMENTS_PER_THREAD:
        # One strip would leave the other threads idle.
        def some_columns(start: int, stop: int) -> int:
            own = slice(start * columns // 2, stop * columns // 2)
            return scans.call(kind, x[:, :, own], out[:, :, own], 0, 1)  # type: ignore[no-any-return]

        return result if _succeeds(some_columns, 2, x.size) else None
    done = _succeeds(lambda start, stop: scans.call(kind, x, out, start, stop), tasks, x.size)
    return result if done else None
