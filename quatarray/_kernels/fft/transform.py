"""Tubes to the frequency domain and back, in one pass over memory.

A group of bundles at a time is loaded, transformed in cache and written in one of two layouts:
planes for the product, or pairs for everything else. The order in which tubes are visited is their
order in the planes, so packing a matrix for the microkernel costs nothing.
"""

from typing import NamedTuple

from ..codegen.processor import LANES
from ..codegen.simd import LINE, Pointer, advance, floats_at, integers_at, reader
from ..codegen.values import Value, address_of, generated, loop
from ..runtime import thresholds
from ..runtime.jit import Floats, Routine, inline
from ..runtime.program import Program
from .bundles import Tube, load_bundle, store_bundle
from .butterflies import POINT
from .lane_dft import Basis, dft, plan_dft
from .pair_blocks import PairSteps, bundles_to_pairs, pairs_to_bundles
from .planes import GROUP, Combinations, Planes, bundles_to_planes, pitch_for, planes_to_bundles

# Scratch starts with where a group's tubes are, and the next bundle's, and then its pairs' blocks.
_OFFSETS = GROUP * LANES + LINE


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


class Layout(NamedTuple):
    """The shape and strides of a stack of tensors, (items, rows, columns, p, width)."""

    shape: tuple[int, ...]
    strides: tuple[int, ...]

    @classmethod
    def of(cls, x: Floats) -> "Layout":
        """That of an array."""
        return cls(x.shape, x.strides)

    def tube(self, parts: int) -> Tube[int]:
        """Its tubes, if they have these parts."""
        halves = 2 if parts & 0b1100 else 1
        return Tube(self.shape[3], self.strides[3] // 8, self.shape[4], parts, halves)

    def grid(self, buffer: int, items: range, rows: range, columns: range, panel: int) -> Grid:
        """A block of it. A single item stands for any."""
        ranges = items if self.shape[0] > 1 else range(1), rows, columns
        steps = [stride // 8 for stride in self.strides[:3]]
        start = sum(x.start * step for x, step in zip(ranges, steps, strict=True))
        sizes = len(ranges[0]), len(rows), len(columns)
        return Grid(buffer, start, *sizes, steps[0], steps[1], steps[2], panel)


class _Step(NamedTuple):
    inverse: int
    as_pairs: int  # if so, the fields end with `PairSteps` and a `Grid` of blocks, and not `Planes`
    buffer: int  # of the spectrum
    dft: int
    position: int
    group: int  # bundles that are transformed together
    size: int  # floats from one bundle to the next


_read_step, _read_grid, _read_tube = reader(_Step), reader(Grid), reader(Tube)
_read_planes, _read_steps = reader(Planes), reader(PairSteps)
_GRID = len(_Step._fields)
_TUBE = _GRID + len(Grid._fields)
_LAYOUT = _TUBE + len(Tube._fields)
_BLOCKS = _LAYOUT + len(PairSteps._fields)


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
    tube, planes = _read_tube(advance(fields, _TUBE)), _read_planes(advance(fields, _LAYOUT))
    group, size, p, halves = step.group, step.size, tube.p, tube.halves
    base, position = buffers[grid.buffer] + 8 * grid.start, integers_at(step.position)
    offsets, first_bundle = integers_at(address_of(scratch)), advance(scratch, 2 * _OFFSETS)
    blocks = advance(offsets, _OFFSETS)
    steps = _read_steps(advance(fields, _LAYOUT))
    work = advance(first_bundle, group * size)
    # Each half of a bundle prefetches its share of the next bundle's tubes, a line at a time.
    slices = max(1, LINE // max(abs(tube.step), 1))
    lines = -(-p // (slices * halves))
    total = -(-grid.items * grid.rows * grid.columns // LANES)
    groups = -(-total // group)
    for first in range(groups * task // tasks * group, groups * (task + 1) // tasks * group, group):
        count = min(group, total - first)
        pairs, sizes = floats_at(buffers[step.buffer]), (count, size, p, halves)
        spectrum = advance(pairs, first * LANES)
        for side in range(1 + step.as_pairs):
            where = _read_grid(advance(fields, _BLOCKS)) if side else grid
            _locate(where, first * LANES, (count + 1) * LANES, advance(offsets, side * _OFFSETS))
        if step.inverse and step.as_pairs:
            pairs_to_bundles(pairs, blocks, steps, first_bundle, sizes)
        elif step.inverse:
            planes_to_bundles(spectrum, planes, first_bundle, sizes)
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
        if step.as_pairs and not step.inverse:
            bundles_to_pairs(first_bundle, sizes, position, pairs, blocks, steps)
        elif not step.inverse:
            bundles_to_planes(first_bundle, sizes, position, spectrum, planes)
    return 0


def add_transform(
    program: Program,
    grid: Grid,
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
    tables, bundles = plan_dft(tube.p, basis, inverse), -(-grid.tubes // LANES)
    size = tube.halves * tube.p * POINT + LINE  # a spare line spreads bundles over the cache's sets
    group = GROUP
    while group > 1 and (
        group * size * 8 > thresholds.GROUP_BYTES or group * program.workers > bundles
    ):
        group //= 2
    position = tables.inverse_position if inverse else tables.position
    addresses = tables.header.ctypes.data, position.ctypes.data
    step = _Step(inverse, combinations is None, buffer, *addresses, group, size)
    layout: tuple[int, ...]
    if combinations is None:
        row, matrix = 4 * grid.columns, 8 * grid.rows * grid.columns
        blocks = grid._replace(
            item_step=(tube.p // 2 + 1) * matrix, row_step=2 * row, column_step=4
        )
        layout = *PairSteps(row, matrix), *blocks
    else:
        layout = Planes(
            pitch_for(grid.tubes),
            combinations.sources.ctypes.data,
            combinations.weights.ctypes.data,
            *combinations.planes,
            1 if basis == "spectra" else tube.p,
            bypass_cache,
        )
    program.add(
        _transform,
        (*step, *grid, *tube, *layout),
        program.tasks_for(-(-bundles // group), 8 * grid.tubes * tube.halves * tube.p),
        (tables, combinations),
        2 * _OFFSETS + group * size + tables.work,
    )
