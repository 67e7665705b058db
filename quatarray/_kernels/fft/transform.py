"""Tubes to the frequency domain and back, in one pass over memory.

A *group* of bundles at a time is loaded, transformed in cache and transferred to one of two
layouts: planes for the product, or pairs for everything else. The order in which tubes are taken is
their order in the planes, so packing a matrix for the microkernel costs nothing.
"""

from typing import Generic, NamedTuple

import numpy as np

from ..codegen import (
    LANES,
    LINE,
    PROCESSOR,
    N,
    Value,
    Variable,
    call,
    ceil_div,
    escape,
    integers_at,
    loop,
    on_stack,
    record_on_stack,
    when,
)
from ..runtime import thresholds
from ..runtime.jit import Integers
from ..runtime.program import Program
from ..runtime.steps import Task, step
from .bundles import Tube, load_bundle, store_bundle
from .butterflies import PACE_UNIT, POINT, Prefetch
from .frequencies import Lengths, kept_if_short, pairing
from .grids import Grid, locate
from .lane_dft import Basis, LaneDft, dft, plan_dft
from .pair_blocks import from_blocks, grid_of_blocks, to_blocks
from .planes import Combinations, Planes, from_planes, pitch_for, singles_first, to_planes
from .transfers import GROUP_TUBES, Group

CYCLES_PER_NUMBER = 8  # roughly, for each complex number of a tensor


class _Job(NamedTuple, Generic[N]):
    inverse: N
    buffer: N  # of the spectrum
    transfer: N  # the address of that routine
    layout: N  # and of the record that it takes
    dft: N  # the header of a `LaneDft`
    axes: N  # and its rows
    matrices: N  # as in `Group`
    points: N  # likewise
    slices: N  # the address of a table: the point of a bundle that holds each, after the way back
    group: N  # the most bundles in one
    size: N  # floats from one bundle to the next
    prefetch_step: N  # as in `Prefetch`
    prefetch_pace: N


@step(_Job, Grid, Tube)
def _transform(task: Task, job: _Job[Value], grid: Grid[Value], tube: Tube[Value]) -> Value:
    """One routine serves both directions and both layouts, so it is compiled only once."""
    tensor = task.buffer(grid.buffer) + grid.start
    work = task.scratch + job.group * job.size
    offsets = on_stack(int, GROUP_TUBES + LANES)  # of a group's tubes, and of the next bundle's
    bundles = ceil_div(grid.tubes, LANES)
    unexpected = Variable(0)
    with escape() as leave_if, loop(*task.share(ceil_div(bundles, job.group))) as number:
        first = number * job.group
        count = (bundles - first).at_most(job.group)
        locate(grid, first * LANES, (count + 1) * LANES, offsets)
        start = task.scratch.address()
        group = record_on_stack(
            Group(start, count, job.size, tube.p, job.matrices, job.points, first * LANES)
        )
        arguments = group, task.buffer(job.buffer), integers_at(job.layout)
        with when(job.inverse):
            call(job.transfer, *arguments)
        with loop(0, count) as g:
            bundle = task.scratch + g * job.size
            tubes = offsets + g * LANES
            with when(job.inverse == 0):
                unexpected.value = load_bundle(tensor, tubes, tube, bundle)
                leave_if(unexpected.value)
            next_tubes = (tubes + LANES).address()
            ahead = record_on_stack(
                Prefetch(tensor.address(), next_tubes, job.prefetch_step, job.prefetch_pace)
            )
            with when(tube.p > 1), loop(0, tube.halves) as half:
                dft(bundle + half * tube.p * POINT, integers_at(job.dft), job.axes, work, ahead)
            with when(job.inverse):
                store_bundle(bundle, integers_at(job.slices), tensor, tubes, tube)
        with when(job.inverse == 0):
            call(job.transfer, *arguments)
    return unexpected.value


def _group_size(bundles: int, size: int, workers: int) -> int:
    """The most bundles of this size that stay in cache, and leave a group for every thread."""
    usual = thresholds.GROUP_LINES[PROCESSOR.name] * LINE // LANES
    group = GROUP_TUBES // LANES
    while group > 1:
        room = thresholds.SMALL_GROUP_BYTES if group > usual else thresholds.GROUP_BYTES
        if group * size * 8 <= room and group * workers <= bundles:
            break
        group //= 2
    return group


@kept_if_short
def _tables(
    lengths: Lengths, basis: Basis, inverse: bool, on_planes: bool
) -> tuple[LaneDft, Integers]:
    """Those of the DFT, and that of a `Group`: for each matrix, the points that hold k and -k."""
    tables = plan_dft(lengths, basis, inverse)
    frequencies = (singles_first(lengths) if on_planes else pairing(lengths)).T
    return tables, frequencies.copy() if inverse else tables.position.take(frequencies)


def prefetch_for(tube: Tube[int], tables: LaneDft) -> tuple[int, int]:
    """The step and pace of a `Prefetch`: a bundle's butterflies fetch the next bundle's tubes."""
    slices_per_line = max(LINE // max(abs(tube.step), 1), 1)
    lines = -(-tube.p // slices_per_line)
    pace = PACE_UNIT * lines // max(tube.halves * tables.butterflies, 1)
    return 8 * slices_per_line * tube.step, pace


def add_transform(
    program: Program,
    grid: Grid[int],
    tube: Tube[int],
    lengths: Lengths,
    buffer: int,
    combinations: Combinations | None,
    *,
    inverse: bool = False,
    basis: Basis = "dft",
    bypass_cache: bool = False,
) -> None:
    """Add the step that turns tubes into the spectrum in `buffer`, or a spectrum into tubes.

    That is the planes of these `combinations`, or without any the contiguous pairs, for which
    `grid` has one panel and `tube` two halves.

    It stops the program if a tube has parts that `tube` does not name.
    """
    tables, points = program.once(_tables, lengths, basis, inverse, combinations is not None)
    bundles = -(-grid.tubes // LANES)
    size = tube.halves * tube.p * POINT + LINE  # a spare line spreads bundles over the cache's sets
    group = _group_size(bundles, size, program.workers)
    if combinations is None:
        transfer = from_blocks if inverse else to_blocks
        layout = np.array(grid_of_blocks(grid, len(points)), np.int64)
    else:
        # Only whole cache lines are worth writing past the cache.
        bypass = bypass_cache and group * LANES >= LINE
        transfer = from_planes(combinations) if inverse else to_planes(combinations, bypass)
        divisor = 1 if basis == "spectra" else tube.p
        layout = np.array(Planes(pitch_for(grid.tubes), divisor), np.int64)
    prefetch_step, prefetch_pace = prefetch_for(tube, tables)
    job = _Job(
        inverse=inverse,
        buffer=buffer,
        transfer=transfer.address,
        layout=layout.ctypes.data,
        dft=tables.header.ctypes.data,
        axes=len(lengths),
        matrices=len(points),
        points=points.ctypes.data,
        slices=tables.inverse_position.ctypes.data,
        group=group,
        size=size,
        prefetch_step=prefetch_step,
        prefetch_pace=prefetch_pace,
    )
    cycles = CYCLES_PER_NUMBER * grid.tubes * tube.halves * tube.p
    program.add(
        _transform,
        [job, grid, tube],
        tasks=program.tasks_for(-(-bundles // group), cycles),
        scratch=group * size + tables.work,
        tables=(tables, layout, points),
    )
