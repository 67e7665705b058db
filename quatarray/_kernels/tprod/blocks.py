"""The product on planes as a program: for each block, transform, multiply and transform back."""

import itertools

from ..fft.frequencies import Lengths
from ..fft.grids import Grid, Layout
from ..fft.lane_dft import SLICEWISE_BASES, Basis
from ..fft.transform import add_transform
from ..runtime.program import Program
from .formula_tables import formula_tables
from .gemm import add_products, left_panel, right_panel
from .plan import Plan
from .structure import Structure


def _cut(total: int, size: int) -> list[range]:
    return [range(start, min(start + size, total)) for start in range(0, total, size)]


def product_program(
    layouts: tuple[Layout, Layout, Layout],
    lengths: Lengths,
    structure: Structure,
    plan: Plan,
    basis: Basis,
    ready: int | None = None,
) -> Program:
    """The program whose run on A, B and C fills C. It stops if `structure` proves wrong.

    In the place of operand number `ready`, it takes that operand's planes.
    """
    a, b, c = layouts
    count, m, s = c.shape[:3]
    n = a.shape[2]
    height, depth, width = plan.block
    formula = formula_tables(structure.kinds, plan.level, basis in SLICEWISE_BASES)
    tubes = height * depth, depth * width, height * width
    sizes = [
        0 if x == ready else formula.combinations[x].size(lengths, items * tubes[x])
        for x, items in enumerate(min(plan.items, layout.shape[0]) for layout in layouts)
    ]
    program = Program(plan.workers, sizes)
    # Buffers 0 to 2 are the run's A, B and C, and 3 to 5 the temporaries that hold their planes.
    planes = 0 if ready == 0 else 3, 1 if ready == 1 else 4, 5
    held: list[Grid[int] | None] = [None] * 3

    def transform(grid: Grid[int]) -> None:
        which = grid.buffer
        if which == ready or held[which] == grid:  # the last block may have left these planes
            return
        held[which] = grid
        add_transform(
            program,
            grid,
            layouts[which].tube(structure.parts[which]),
            lengths,
            planes[which],
            formula.combinations[which],
            inverse=which == 2,
            basis=basis,
            bypass_cache=plan.bypass_cache,
        )

    cuts = _cut(count, plan.items), _cut(m, height), _cut(s, width), _cut(n, depth)
    for items, rows, columns, inner in itertools.product(*cuts):
        left = a.grid(0, items, rows, inner, left_panel(plan.multiplier, len(inner)))
        right = b.grid(1, items, inner, columns, right_panel(plan.multiplier, len(columns)))
        transform(right)
        transform(left)
        program.barrier()
        shape = len(rows), len(inner), len(columns)
        batches = left.items, right.items
        accumulate = inner.start > 0
        add_products(program, plan.multiplier, formula, planes, batches, shape, lengths, accumulate)
        program.barrier()
        if inner.stop == n:
            transform(c.grid(2, items, rows, columns, len(columns)))
    return program
