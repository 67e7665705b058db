"""Tubes to the frequency domain and back, in one pass over memory.

A group of bundles at a time is loaded, transformed in cache and written in one of two layouts:
planes for the product, or pairs for everything else. The order in which tubes are taken is their
order in the planes, so packing a matrix for the microkernel costs nothing.
"""

from typing import Generic, NamedTuple

from ..codegen import (
    LANES,
    LINE,
    N,
    Value,
    Variable,
    ceil_div,
    either,
    escape,
    integers_at,
    loop,
    on_stack,
    when,
)
from ..runtime import thresholds
from ..runtime.program import Program
from ..runtime.steps import Task, step
from .bundles import Group, Tube, load_bundle, store_bundle
from .butterflies import POINT, Prefetch
from .grids import Grid, locate
from .lane_dft import Basis, dft, plan_dft
from .pair_blocks import PairSteps, bundles_to_pairs, pairs_to_bundles
from .planes import GROUP, Combinations, Planes, bundles_to_planes, pitch_for, planes_to_bundles

_CYCLES_PER_NUMBER = 8  # roughly, for each complex number of a tensor


class _Job(NamedTuple, Generic[N]):
    inverse: N
    as_pairs: N  # and else as planes
    buffer: N  # of the spectrum
    dft: N  # the header of a `LaneDft`
    position: N
    group: N  # the most bundles in one
    size: N  # floats from one bundle to the next


@step(_Job, Grid, Tube, Planes, PairSteps, Grid)
def _transform(
    task: Task,
    job: _Job[Value],
    grid: Grid[Value],
    tube: Tube[Value],
    planes: Planes[Value],
    steps: PairSteps[Value],
    block_grid: Grid[Value],
) -> Value:
    """One routine serves both directions and both layouts, so the FFT is compiled only once."""
    tensor = task.buffer(grid.buffer) + grid.start
    spectrum = task.buffer(job.buffer)
    position = integers_at(job.position)
    work = task.scratch + job.group * job.size
    offsets = on_stack(int, (GROUP + 1) * LANES)  # of a group's tubes, and of the next bundle's
    blocks = on_stack(int, GROUP * LANES)  # of their blocks in the pairs
    # Each half of a bundle prefetches its share of the next bundle's tubes, a line at a time.
    slices_per_line = (LINE // abs(tube.step).at_least(1)).at_least(1)
    lines = ceil_div(tube.p, slices_per_line * tube.halves)
    bundles = ceil_div(grid.tubes, LANES)
    unexpected = Variable(0)
    with escape() as leave_if, loop(*task.share(ceil_div(bundles, job.group))) as number:
        first = number * job.group
        count = (bundles - first).at_most(job.group)
        group = Group(task.scratch, count, job.size, tube.p, tube.halves)
        locate(grid, first * LANES, (count + 1) * LANES, offsets)
        with when(job.as_pairs):
            locate(block_grid, first * LANES, count * LANES, blocks)
        with when(job.inverse):
            for as_pairs in either(job.as_pairs):
                if as_pairs:
                    pairs_to_bundles(spectrum, blocks, steps, group)
                else:
                    planes_to_bundles(spectrum + first * LANES, planes, group)
        with loop(0, count) as g:
            bundle = group.start + g * job.size
            tubes = offsets + g * LANES
            with when(job.inverse == 0):
                unexpected.value = load_bundle(tensor, tubes, tube, bundle)
                leave_if(unexpected.value)
            line = 8 * slices_per_line * tube.step
            ahead = Prefetch(Variable(tensor.address()), tubes + LANES, line, pace=lines)
            with when(tube.p > 1), loop(0, tube.halves) as half:
                dft(bundle + half * tube.p * POINT, tube.p, integers_at(job.dft), work, ahead)
            with when(job.inverse):
                store_bundle(bundle, position, tensor, tubes, tube)
        with when(job.inverse == 0):
            for as_pairs in either(job.as_pairs):
                if as_pairs:
                    bundles_to_pairs(group, position, spectrum, blocks, steps)
                else:
                    bundles_to_planes(group, position, spectrum + first * LANES, planes)
    return unexpected.value


def _group_size(bundles: int, size: int, workers: int) -> int:
    """The most bundles of this size that stay in cache, and leave a group for every thread."""
    group = GROUP
    while group > 1 and (group * size * 8 > thresholds.GROUP_BYTES or group * workers > bundles):
        group //= 2
    return group


def add_transform(
    program: Program,
    grid: Grid[int],
    tube: Tube[int],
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
    tables = plan_dft(tube.p, basis, inverse)
    bundles = -(-grid.tubes // LANES)
    size = tube.halves * tube.p * POINT + LINE  # a spare line spreads bundles over the cache's sets
    job = _Job(
        inverse=inverse,
        as_pairs=combinations is None,
        buffer=buffer,
        dft=tables.header.ctypes.data,
        position=(tables.inverse_position if inverse else tables.position).ctypes.data,
        group=_group_size(bundles, size, program.workers),
        size=size,
    )
    # The step reads only the records of its own layout.
    planes = Planes._make([0] * len(Planes._fields))
    steps = PairSteps(row=4 * grid.columns, frequency=8 * grid.rows * grid.columns)
    block_grid = grid
    if combinations is None:
        item_step = (tube.p // 2 + 1) * steps.frequency
        block_grid = grid._replace(item_step=item_step, row_step=2 * steps.row, column_step=4)
    else:
        planes = Planes(
            pitch=pitch_for(grid.tubes),
            sources=combinations.sources.ctypes.data,
            weights=combinations.weights.ctypes.data,
            single=combinations.planes[0],
            pair=combinations.planes[1],
            divisor=1 if basis == "spectra" else tube.p,
            bypass_cache=bypass_cache,
        )
    cycles = _CYCLES_PER_NUMBER * grid.tubes * tube.halves * tube.p
    program.add(
        _transform,
        [job, grid, tube, planes, steps, block_grid],
        tasks=program.tasks_for(-(-bundles // job.group), cycles),
        scratch=job.group * size + tables.work,
        tables=(tables, combinations),
    )
