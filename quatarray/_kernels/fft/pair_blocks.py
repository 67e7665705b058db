"""Spectra as *pairs*: this file moves transformed bundles into their 2 x 2 blocks and back.

A block's upper row is w, x, y and z of F[k], and its lower row is -y, z, w and -x of F[-k].
The layout of a transfer is the `Grid` of the first frequency's blocks. Bundles have two halves.
"""

import contextlib
from collections.abc import Iterator

from ..codegen import LANES, Pointer, Value, either, loop, on_stack, prefetch, read_record
from .bundles import from_lanes, to_lanes
from .grids import Grid, locate
from .transfers import GROUP_TUBES, Group, each_frequency, transfer


def grid_of_blocks(tubes: Grid[int], matrices: int) -> Grid[int]:
    """For the contiguous pairs of these tubes, which are in one panel."""
    row_step = 8 * tubes.columns
    item_step = matrices * tubes.rows * row_step
    return tubes._replace(item_step=item_step, row_step=row_step, column_step=4)


@contextlib.contextmanager
def _each_place(
    group: Group[Value], pairs: Pointer, layout: Pointer
) -> Iterator[tuple[list[Pointer], Value, list[Pointer], list[Pointer]]]:
    """Repeat the block for each frequency and bundle.

    It gets the bundle's eight components, whether k = -k, and the upper and the lower row of each
    lane's block.
    """
    grid = read_record(layout, Grid)
    tubes = group.bundles * LANES
    offsets = on_stack(int, GROUP_TUBES)
    locate(grid, group.first_tube, tubes, offsets)
    with each_frequency(group) as f, loop(0, group.bundles) as g:
        matrix = pairs + f.number * grid.rows * grid.row_step
        upper = [matrix + offsets[g * LANES + lane] for lane in range(LANES)]
        lower = [block + grid.row_step // 2 for block in upper]
        for row in upper[::2] + lower[::2]:  # two blocks share a line
            prefetch((row + 4 * tubes).address())  # where the next group's usually are
        yield [f.component(g, c) for c in range(8)], f.is_single, upper, lower


@transfer
def to_blocks(group: Group[Value], pairs: Pointer, layout: Pointer) -> None:
    """The transfer into the pairs."""
    with _each_place(group, pairs, layout) as (components, _, upper, lower):
        *near, w, x, y, z = (place.load(0, LANES) for place in components)
        for rows, parts in ((upper, near), (lower, [-y, z, w, -x])):
            for row, values in zip(rows, from_lanes(parts), strict=True):
                row.store(0, values)


@transfer
def from_blocks(group: Group[Value], pairs: Pointer, layout: Pointer) -> None:
    """The way back, divided by p. Where k = -k, it averages the two rows."""
    scale = 1 / group.p.to_float()

    def load(rows: list[Pointer]) -> list[Value]:
        return [part * scale for part in to_lanes([row.load(0, 4) for row in rows])]

    with _each_place(group, pairs, layout) as (components, is_single, upper, lower):
        near = load(upper)
        minus_y, z, w, minus_x = load(lower)
        far = [w, -minus_x, -minus_y, z]
        for averages in either(is_single):
            parts = near + far
            if averages:
                parts = [a * 0.5 + b * 0.5 for a, b in zip(near, far, strict=True)]
            for place, part in zip(components, parts, strict=False):
                place.store(0, part)
