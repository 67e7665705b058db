"""Reductions and scans of components along any axes, laid out for the kernels of `sums.py`.

Each function returns None where NumPy's own way is needed: for values that are not ordinary, and
for empty arrays. Tasks depend on the layout alone, so threads never change a result.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from ..runtime import thresholds
from ..runtime.jit import Floats
from ..runtime.threads import spread
from ..runtime.workers import workers_for
from .sums import (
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
_SHORT = 8192  # the most elements that are summed at once, with no look at their strides
_SHARED_COLUMNS = 128  # from here on, two threads scan half a strip each
_FIRST_SHARE = 2 / 3  # of a long sum's rows: passing over a row takes half as long as scanning it


def _reduced(shape: tuple[int, ...], axes: tuple[int, ...], keepdims: bool) -> tuple[int, ...]:
    if keepdims:
        return tuple(1 if n in axes else length for n, length in enumerate(shape))
    return tuple(length for n, length in enumerate(shape) if n not in axes)


class Layout(NamedTuple):
    """What a reduction needs to know of a shape of components and its axes."""

    axes: tuple[int, ...]  # ascending
    shape: tuple[int, ...]  # of the result's components
    terms: int  # in each result
    grid: tuple[int, int, int, int] | None  # for the kernels, if the axes are adjacent
    short: bool  # whether there is a grid, and one segment and strip of it on one thread

    @staticmethod
    @functools.lru_cache(256)
    def of(
        shape: tuple[int, ...], axis: int | tuple[int, ...] | None, keepdims: bool = False
    ) -> "Layout":
        """The layout for NumPy's `axis`, which does not count the components."""
        ndim = len(shape) - 1
        axes = tuple(sorted(normalize_axis_tuple(range(ndim) if axis is None else axis, ndim)))
        terms = math.prod(shape[n] for n in axes)
        size = math.prod(shape) // 4
        grid = None
        if size and axes and axes[-1] - axes[0] < len(axes):
            stacks = math.prod(shape[: axes[0]])
            grid = stacks, terms, size // (stacks * terms), 4
        short = grid is not None and size <= _SHORT and grid[2] <= STRIP
        return Layout(axes, _reduced(shape, axes, keepdims), terms, grid, short)


def _succeeds(task: Callable[[int, int], int], tasks: int, floats: int) -> bool:
    """Do all tasks, on as many threads as pay, and return whether all values were ordinary."""
    if tasks == 1 or (workers := workers_for(floats // 4, thresholds.ELEMENTS_PER_THREAD)) == 1:
        return not task(0, tasks)
    failures: list[int] = []
    spread(lambda _, start, stop: failures.append(task(start, stop)), tasks, workers)
    return not any(failures)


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
        return sums.call(kind, x, y, out, partial, segment, now, start, stop)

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


def _first_pass(data: Floats, layout: Layout) -> Layout | None:
    """The layout of those axes that one pass can reduce without a copy."""
    if not (data.size and layout.axes):
        return None
    if layout.grid and (len(layout.axes) == 1 or data.flags.c_contiguous):
        whole = layout
    else:
        axis = min(layout.axes, key=lambda n: (data.shape[n] < 16, abs(data.strides[n])))
        whole = Layout.of(data.shape, axis)
    broadcast = any(n > 1 and not step for n, step in zip(data.shape, data.strides, strict=True))
    return None if broadcast else whole  # a reshape might copy every repetition


def _sum_at_once(kind: int, x: Floats, y: Floats, out: Floats, divisor: float) -> Floats | None:
    stacks, rows, columns, _ = x.shape
    partial = np.empty(4 * LEVELS * columns)
    return None if sums.call(kind, x, y, out.ravel(), partial, rows, divisor, 0, stacks) else out


def total(data: Floats, layout: Layout, divisor: float = 1.0) -> Floats | None:
    """Pairwise sums, over `divisor`."""
    if layout.short:
        x = data.reshape(layout.grid)
        return _sum_at_once(VALUES, x, x, np.empty(layout.shape), divisor)
    if (first := _first_pass(data, layout)) is None:
        return None
    x = data.reshape(first.grid)
    result = _sum_rows(VALUES, x, x, divisor if first is layout else 1.0)
    if result is not None and first is not layout:
        (done,) = first.axes
        rest = tuple(n - (n > done) for n in layout.axes if n != done)
        result = total(result.reshape(first.shape), Layout.of(first.shape, rest), divisor)
    return None if result is None else result.reshape(layout.shape)


def squares(data: Floats, layout: Layout, centres: Floats | None = None) -> Floats | None:
    """The sums of |q - centre|² of quaternions, with `centres` in the shape that `total` gives."""
    if (first := layout if layout.short else _first_pass(data, layout)) is None:
        return None
    x = data.reshape(first.grid)
    y = _ORIGIN
    if centres is not None:
        if first is not layout:
            centres = centres.reshape(_reduced(data.shape, layout.axes, True))
            centres = np.broadcast_to(centres, _reduced(data.shape, first.axes, True))
        y = np.ascontiguousarray(centres).reshape(len(x), 1, -1, 4)
    if layout.short:
        return _sum_at_once(SQUARES, x, y, np.empty(layout.shape[:-1]), 1.0)
    result = _sum_rows(SQUARES, x, y)
    if result is not None and first is not layout:
        result = _sum_reals(
            result.reshape(_reduced(data.shape[:-1], first.axes, True)), layout.axes
        )
    return None if result is None else result.reshape(layout.shape[:-1])


def inner(a: Floats, b: Floats, conjugate: bool) -> Floats | None:
    """Σ a b, or Σ conj(a) b, for vectors of quaternions of one length."""
    if not a.size:
        return None
    kind = CONJUGATE_PRODUCTS if conjugate else PRODUCTS
    x, y = a[None, :, None], b[None, :, None]
    return _sum_at_once(kind, x, y, np.empty(4), 1.0) if len(a) <= _SHORT else _sum_rows(kind, x, y)


def _scan_in_two(kind: int, x: Floats, out: Floats) -> bool:
    """Share a single strip between two threads: by columns, or else by rows."""
    rows, columns = x.shape[1:3]
    cut = int(rows * _FIRST_SHARE)

    def share(second: int) -> int:
        if columns >= _SHARED_COLUMNS:
            own = slice(columns // 2, None) if second else slice(columns // 2)
            return _scan(kind, x[:, :, own], out[:, :, own], 0, 1)
        if not second:
            return _scan(kind, x[:, :cut], out[:, :cut], 0, 1)
        # Repeating the other thread's sums, in their order, keeps every bit of the result.
        seed = np.empty((1, 1, columns, 4))
        failures = _scan(kind, x[:, : cut + 1], seed, 0, 1)
        return failures or scans.call(kind, x[:, cut:], seed, out[:, cut:], 0, 1)

    return _succeeds(lambda start, stop: sum(map(share, range(start, stop))), 2, x.size)


def _scan(kind: int, x: Floats, out: Floats, start: int, stop: int) -> int:
    return scans.call(kind, x, x, out, start, stop)


def scan(kind: int, data: Floats, layout: Layout, last_only: bool = False) -> Floats | None:
    """Running sums of `VALUES`, or running `PRODUCTS`. With `last_only` it is a reduction."""
    if (grid := layout.grid) is None:
        return None
    stacks, _, columns, _ = grid
    x = data.reshape(grid)
    result = np.empty(layout.shape if last_only else data.shape)
    out = result.reshape(stacks, -1, columns, 4)
    if layout.short:
        return None if scans.call(kind, x, x, out, 0, stacks) else result
    tasks = stacks * -(-columns // STRIP)
    divisible = columns >= _SHARED_COLUMNS or (kind == VALUES and not last_only)
    if tasks == 1 and divisible and workers_for(x.size // 4, thresholds.ELEMENTS_PER_THREAD) > 1:
        return result if _scan_in_two(kind, x, out) else None
    return result if _succeeds(functools.partial(_scan, kind, x, out), tasks, x.size) else None
