"""Tubes to the frequency domain and back, in one pass over memory.

A group of bundles at a time is loaded, transformed in cache and combined into planes, so each plane
gets whole cache lines. The order in which tubes are visited is their order in the planes, so
packing a matrix for the microkernel costs nothing.
"""

from typing import NamedTuple

from ..runtime import thresholds
from ..runtime.codegen import Value, address_of, generated, loop
from ..runtime.jit import Routine, inline
from ..runtime.processor import LANES
from ..runtime.program import Program
from ..runtime.simd import LINE, Pointer, advance, floats_at, integers_at, reader
from .bundles import Tube, load_bundle, store_bundle
from .butterflies import POINT
from .lane_dft import dft, plan_dft
from .planes import GROUP, Combinations, Planes, bundles_to_planes, pitch_for, planes_to_bundles

_OFFSETS = GROUP * LANES + LINE  # in scratch: where a group's tubes start, and the next bundle's


class Grid(NamedTuple):
    """Where a stack of matrices has its tubes, in floats from the start of a program's buffer.

    They are visited by item, by panel of columns, by row and by column.
    """

    buffer: int
    start: int
    items: int
    rows: int
    columns: int
    item_step: int
    row_step: int
    column_step: int
    panel: int

    @property
    def tubes(self) -> int:
        """How many there are."""
        return self.items * self.rows * self.columns


class _Step(NamedTuple):
    inverse: int
    buffer: int  # of the planes
    dft: int
    position: int
    group: int  # bundles that are transformed together
    size: int  # floats from one bundle to the next


_read_step, _read_grid, _read_tube = reader(_Step), reader(Grid), reader(Tube)
_read_planes = reader(Planes)
_GRID = len(_Step._fields)
_TUBE = _GRID + len(Grid._fields)
_PLANES = _TUBE + len(Tube._fields)


@generated
def _count_up(x: Value, count: Value, start: Value, step: Value) -> None:
    with loop(0, count) as index:
        x[index] = start + index * step


@inline
def _locate(grid: Grid, first: int, count: int, offsets: Pointer) -> None:
    """Where `count` tubes start, from number `first` on. Past the end, the last one repeats."""
    size = grid.rows * grid.columns
    item = first // size
    left = (first - item * size) // (grid.rows * grid.panel) * grid.panel
    width = min(grid.panel, grid.columns - left)
    row = (first - item * size - left * grid.rows) // width
    column = first - item * size - left * grid.rows - row * width
    done, present = 0, min(count, grid.items * size - first)
    while done < present:
        start = item * grid.item_step + row * grid.row_step + (left + column) * grid.column_step
        _count_up(
            advance(offsets, done), min(width - column, present - done), start, grid.column_step
        )
        done, column, row = done + width - column, 0, row + 1
        if row == grid.rows:
            row, left = 0, left + width
            if left == grid.columns:
                item, left = item + 1, 0
            width = min(grid.panel, grid.columns - left)
    _count_up(advance(offsets, present), count - present, offsets[present - 1], 0)


@Routine
def _transform(fields: Pointer, buffers: Pointer, task: int, tasks: int, scratch: Pointer) -> int:
    step, grid = _read_step(fields), _read_grid(advance(fields, _GRID))
    tube, planes = _read_tube(advance(fields, _TUBE)), _read_planes(advance(fields, _PLANES))
    group, size, p, halves = step.group, step.size, tube.p, tube.halves
    base, position = buffers[grid.buffer] + 8 * grid.start, integers_at(step.position)
    offsets, first_bundle = integers_at(address_of(scratch)), advance(scratch, _OFFSETS)
    work = advance(first_bundle, group * size)
    # Each half of a bundle prefetches its share of the next bundle's tubes, a line at a time.
    slices = max(1, LINE // max(abs(tube.step), 1))
    lines = -(-p // (slices * halves))
    total = -(-grid.items * grid.rows * grid.columns // LANES)
    groups = -(-total // group)
    for first in range(groups * task // tasks * group, groups * (task + 1) // tasks * group, group):
        count = min(group, total - first)
        spectrum = advance(floats_at(buffers[step.buffer]), first * LANES)
        _locate(grid, first * LANES, (count + 1) * LANES, offsets)
        if step.inverse:
            planes_to_bundles(spectrum, planes, first_bundle, (count, size, p, halves))
        for g in range(count):
            bundle, tubes = advance(first_bundle, g * size), advance(offsets, g * LANES)
            if not step.inverse and load_bundle(floats_at(base), tubes, tube, bundle):
                return 1
            address = base
            for half in range(halves if p > 1 else 0):
                ahead = address, advance(tubes, LANES), 8 * slices * tube.step, lines
                address = dft(advance(bundle, half * p * POINT), p, step.dft, work, ahead)
            if step.inverse:
                store_bundle(bundle, position, floats_at(base), tubes, tube)
        if not step.inverse:
            bundles_to_planes(first_bundle, (count, size, p, halves), position, spectrum, planes)
    return 0


def add_transform(
    program: Program,
    grid: Grid,
    tube: Tube[int],
    buffer: int,
    combinations: Combinations,
    *,
    inverse: bool = False,
    spectral: bool = False,
    bypass_cache: bool = False,
) -> None:
    """Add the step that turns tubes into the planes in `buffer`, or planes into tubes.

    It stops the program if a tube has parts that `tube` does not name. If `spectral`, the tubes
    are spectra themselves.
    """
    tables, bundles = plan_dft(tube.p, spectral), -(-grid.tubes // LANES)
    size = (
        tube.halves * tube.p * POINT + LINE
    )  # the spare line keeps bundles on different cache sets
    group = GROUP
    while group > 1 and (
        group * size * 8 > thresholds.GROUP_BYTES or group * program.workers > bundles
    ):
        group //= 2
    position = tables.inverse_position if inverse else tables.position
    step = _Step(inverse, buffer, tables.header.ctypes.data, position.ctypes.data, group, size)
    planes = Planes(
        pitch_for(grid.tubes),
        combinations.sources.ctypes.data,
        combinations.weights.ctypes.data,
        *combinations.planes,
        1 if spectral else tube.p,
        bypass_cache,
    )
    program.add(
        _transform,
        (*step, *grid, *tube, *planes),
        program.tasks_for(-(-bundles // group), 8 * grid.tubes * tube.halves * tube.p),
        (tables, combinations),
        _OFFSETS + group * size + tables.work,
    )
