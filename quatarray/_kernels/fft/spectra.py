"""Spectra as they are defined: the left-sided DFT about i of each tube, in the tube's own layout.

A tube with several axes takes a pass for each, whose bundles hold neighbouring lines of that tube.
So even one tube, such as an image, fills all lanes and threads. One axis is left to SciPy.
"""

import functools
import math
from typing import Generic, NamedTuple

import numpy as np

from ..codegen import (
    LANES,
    N,
    Value,
    ceil_div,
    constant,
    integers_at,
    loop,
    on_stack,
    record_on_stack,
    when,
)
from ..runtime import thresholds
from ..runtime.jit import Floats
from ..runtime.program import Program
from ..runtime.steps import Task, step
from . import scipy_fft
from .bundles import ALL_PARTS, Tube, load_bundle, store_bundle
from .butterflies import POINT, Point, Prefetch
from .frequencies import Lengths, long_axes
from .grids import Grid, locate
from .lane_dft import dft, plan_dft
from .transform import CYCLES_PER_NUMBER, prefetch_for

_SOURCE, _TARGET = range(2)  # the buffers of a run


class _Pass(NamedTuple, Generic[N]):
    dft: N  # the header of a `LaneDft`
    position: N  # the address of a table: the point of a bundle that holds each result
    divisor: N
    prefetch_step: N  # as in `Prefetch`
    prefetch_pace: N


@step(_Pass, Grid, Tube)
def _along_one_axis(task: Task, job: _Pass[Value], grid: Grid[Value], line: Tube[Value]) -> None:
    """Transform the lines of the grid's buffer into the same places of the target."""
    source = task.buffer(grid.buffer)
    target = task.buffer(constant(_TARGET))
    bundle = task.scratch
    half = line.p * POINT
    offsets = on_stack(int, 2 * LANES)  # of a bundle's lines, and of the next one's
    with loop(*task.share(ceil_div(grid.tubes, LANES))) as number:
        locate(grid, number * LANES, constant(2 * LANES), offsets)
        load_bundle(source, offsets, line, bundle)
        with when(job.divisor != 1), loop(0, 2 * half, POINT) as offset:
            Point.at(bundle + offset).scaled(1 / job.divisor.to_float()).put(bundle + offset)
        next_lines = (offsets + LANES).address()
        ahead = record_on_stack(
            Prefetch(source.address(), next_lines, job.prefetch_step, job.prefetch_pace)
        )
        with loop(0, 2 * half, half) as offset:
            dft(bundle + offset, integers_at(job.dft), 1, bundle + 2 * half, ahead)
        store_bundle(bundle, integers_at(job.position), target, offsets, line)


@functools.lru_cache(maxsize=thresholds.CACHED_LENGTHS)
def _passes(tubes: int, lengths: Lengths, inverse: bool, workers: int) -> Program:
    """Its run takes a contiguous source and target, which may be one array."""
    program = Program(workers)
    for axis in reversed(range(len(lengths))):
        is_first = axis == len(lengths) - 1
        p = lengths[axis]
        outer = tubes * math.prod(lengths[:axis])
        inner = math.prod(lengths[axis + 1 :])
        grid = Grid(
            buffer=_SOURCE if is_first else _TARGET,
            start=0,
            items=1,
            rows=outer,
            columns=inner,
            item_step=0,
            row_step=4 * p * inner,
            column_step=4,
            panel=inner,
        )
        line = Tube(p, step=4 * inner, width=4, parts=ALL_PARTS, halves=2)
        tables = plan_dft((p,))
        position = tables.inverse_position if inverse else tables.position
        # Dividing first keeps the sums from overflowing where the result does not.
        divisor = math.prod(lengths) if inverse and is_first else 1
        job = _Pass(
            tables.header.ctypes.data, position.ctypes.data, divisor, *prefetch_for(line, tables)
        )
        tasks = program.tasks_for(-(-grid.tubes // LANES), CYCLES_PER_NUMBER * 2 * grid.tubes * p)
        program.add(_along_one_axis, [job, grid, line], tasks, 2 * p * POINT + tables.work, tables)
        program.barrier()
    return program


def _transform(x: Floats, lengths: Lengths, workers: int, inverse: bool, overwrite: bool) -> Floats:
    if not x.size:
        return x.copy()
    lengths = long_axes(lengths)
    if len(lengths) == 1:
        return scipy_fft.along_last_axis(x, workers, inverse, overwrite)
    if max(lengths) > thresholds.LONGEST_CACHED_TUBE:
        tubes = x.reshape(-1, *lengths, 4)
        axes = range(1, 1 + len(lengths))
        result = scipy_fft.transform(tubes, axes, workers, inverse, overwrite_x=overwrite)
        return result.reshape(x.shape)
    source = np.ascontiguousarray(x)
    target = source if overwrite or source is not x else np.empty(x.shape)
    workers = max(1, min(workers, x.size // thresholds.FLOATS_PER_THREAD))
    _passes(math.prod(x.shape[:-2]), lengths, inverse, workers).run(source, target)
    return target


def to_spectrum(tubes: Floats, lengths: Lengths, workers: int, overwrite: bool = False) -> Floats:
    """The transform of components (..., p, 4), where p is the product of the `lengths`."""
    return _transform(tubes, lengths, workers, inverse=False, overwrite=overwrite)


def from_spectrum(spectrum: Floats, lengths: Lengths, workers: int) -> Floats:
    """The inverse of `to_spectrum`. It may overwrite its argument."""
    return _transform(spectrum, lengths, workers, inverse=True, overwrite=True)
