"""The product on planes as a program: for each block, transform, multiply and transform back."""

import itertools

from ..fft.lane_dft import Basis
from ..fft.transform import Grid, Layout, add_transform
from ..runtime.program import Program
from .formula_tables import formula_tables
from .gemm import add_products, left_panel, right_panel
from .plan import Plan
from .structure import Structure


def _cut(total: int, size: int) -> list[range]:
    return [range(start, min(start + size, total)) for start in range(0, total, size)]


def product_program(
    layouts: tuple[Layout, Layout, Layout],
    structure: Structure,
    plan: Plan,
    basis: Basis,
    ready: int | None = None,
) -> Program:
    """The program whose run on A, B and C fills C. It stops if `structure` proves wrong.

    In the place of operand number `ready`, it takes that operand's planes.
    """
    a, b, c = layouts
    (count, m, s, p, _), n = c.shape, a.shape[2]
    formula, (height, depth, width) = (
        formula_tables(structure.kinds, plan.savings, basis in ("qft", "dct")),
        plan.block,
    )
    sizes = [
        combinations.size(p, min(plan.items, x.shape[0]) * tubes)
        for combinations, x, tubes in zip(
            formula[:3], layouts, (height * depth, depth * width, height * width), strict=True
        )
    ]
    program = Program(plan.workers, [0 if x == ready else size for x, size in enumerate(sizes)])
    buffers = 0 if ready == 0 else 3, 1 if ready == 1 else 4, 5
    held: list[Grid | None] = [None] * 3

    def transform(grid: Grid) -> None:
        which = grid.buffer
        # Planes that the last block left behind are not made again.
        if which != ready and held[which] != grid:
            held[which], tube = grid, layouts[which].tube(structure.parts[which])
            add_transform(
                program,
                grid,
                tube,
                3 + which,
                formula[:3][which],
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
        shape, batches = (len(rows), len(inner), len(columns), p), (left.items, right.items)
        add_products(program, plan.multiplier, formula, buffers, batches, shape, inner.start > 0)
        program.barrier()
        if inner.stop == n:
            transform(c.grid(2, items, rows, columns, len(columns)))
    return program
