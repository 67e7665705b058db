"""The product on planes as a program: for each block, transform, multiply and transform back."""

import itertools
from typing import NamedTuple

from ..runtime.jit import Floats
from ..runtime.program import Program
from ..spectrum.bundles import Tube
from ..spectrum.transform import Grid, add_transform
from .formula_tables import formula_tables
from .gemm import add_products, left_panel, right_panel
from .plan import Plan
from .structure import COMPLEX, Structure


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
        halves = 1 if parts | COMPLEX == COMPLEX else 2
        return Tube(self.shape[3], self.strides[3] // 8, self.shape[4], parts, halves)

    def grid(self, buffer: int, items: range, rows: range, columns: range, panel: int) -> Grid:
        """A block of it. A single item stands for any."""
        ranges = items if self.shape[0] > 1 else range(1), rows, columns
        steps = [stride // 8 for stride in self.strides[:3]]
        start = sum(x.start * step for x, step in zip(ranges, steps, strict=True))
        sizes = len(ranges[0]), len(rows), len(columns)
        return Grid(buffer, start, *sizes, steps[0], steps[1], steps[2], panel)


def _cut(total: int, size: int) -> list[range]:
    return [range(start, min(start + size, total)) for start in range(0, total, size)]


def product_program(
    layouts: tuple[Layout, Layout, Layout], structure: Structure, plan: Plan, spectral: bool
) -> Program:
    """The program whose run on A, B and C fills C. It stops if `structure` proves wrong."""
    a, b, c = layouts
    (count, m, s, p, _), n = c.shape, a.shape[2]
    formula, (height, depth, width) = formula_tables(structure.kinds, plan.savings), plan.block
    sizes = [
        combinations.size(p, min(plan.items, x.shape[0]) * tubes)
        for combinations, x, tubes in zip(
            formula[:3], layouts, (height * depth, depth * width, height * width), strict=True
        )
    ]
    program = Program(plan.workers, sizes)
    held: list[Grid | None] = [None] * 3

    def transform(grid: Grid) -> None:
        which = grid.buffer
        if held[which] != grid:  # planes that the last block left behind are not made again
            held[which], tube = grid, layouts[which].tube(structure.parts[which])
            options = {"spectral": spectral, "bypass_cache": plan.bypass_cache}
            add_transform(
                program, grid, tube, 3 + which, formula[:3][which], inverse=which == 2, **options
            )

    cuts = _cut(count, plan.items), _cut(m, height), _cut(s, width), _cut(n, depth)
    for items, rows, columns, inner in itertools.product(*cuts):
        left = a.grid(0, items, rows, inner, left_panel(plan.multiplier, len(inner)))
        right = b.grid(1, items, inner, columns, right_panel(plan.multiplier, len(columns)))
        transform(right)
        transform(left)
        program.barrier()
        shape, batches = (len(rows), len(inner), len(columns), p), (left.items, right.items)
        add_products(program, plan.multiplier, formula, (3, 4, 5), batches, shape, inner.start > 0)
        program.barrier()
        if inner.stop == n:
            transform(c.grid(2, items, rows, columns, len(columns)))
    return program
