"""Products with an operand whose transform is already done."""

import functools
import math
from typing import TypeVar

import numpy as np

from ..fft.frequencies import Lengths, long_axes
from ..fft.grids import Layout
from ..fft.pairs import from_pairs, to_pairs
from ..fft.transform import add_transform
from ..runtime import thresholds
from ..runtime.jit import Complexes, Floats
from ..runtime.program import Program
from ..runtime.scratch import aligned_empty
from ..runtime.workers import set_workers
from .blocks import product_program
from .definition import widened
from .formula_tables import formula_tables
from .gemm import left_panel, right_panel
from .pair_products import multiply_pairs
from .plan import Plan, plan_product
from .structure import Structure, find_parts, guess_parts, structure_of
from .underflow import may_flush

LEFT, RIGHT = 0, 1

T = TypeVar("T")


def _in_order(side: int, own: T, other: T) -> tuple[T, T]:
    return (own, other) if side == LEFT else (other, own)


@functools.lru_cache(maxsize=thresholds.CACHED_PROGRAMS)
def _plan(
    layouts: tuple[Layout, Layout, Layout],
    lengths: Lengths,
    structure: Structure,
    workers: int,
    side: int,
) -> tuple[Plan, Program | None]:
    a, b, c = (x.shape for x in layouts)
    items, m, s, p, _ = c
    plan = plan_product(items, (m, a[2], s), lengths, (a[4], b[4]), structure.kinds, workers, side)
    if plan.method != "planes" or p > thresholds.LONGEST_CACHED_TUBE:
        return plan, None
    return plan, product_program(layouts, lengths, structure, plan, "dft", side)


class Prepared:
    """One tensor's pairs and its set of parts. It also keeps the planes that it last used."""

    def __init__(self, pairs: Complexes, lengths: Lengths, parts: int) -> None:
        self.pairs = np.ascontiguousarray(pairs)
        self.lengths = lengths
        self.parts = parts
        self.shape = pairs.shape[1] // 2, pairs.shape[2] // 2, math.prod(lengths)
        # The pairs' floats as a tensor, whose rows and columns are as large as those of this one.
        blocks = self.pairs.view(float).reshape(1, *pairs.shape[:2], self.shape[1], 4)
        self._entries = np.moveaxis(blocks, 1, 3)
        self._planes: dict[int, tuple[object, Floats]] = {}

    def tensor(self) -> Floats:
        """Its components (m, n, p, 4), up to rounding."""
        return from_pairs(self.pairs, self.lengths, self.parts)

    def _planes_for(self, side: int, structure: Structure, plan: Plan) -> Floats:
        rows, columns, _ = self.shape
        panel = (left_panel, right_panel)[side](plan.multiplier, columns)
        key = structure.kinds, plan.level, panel
        if (kept := self._planes.get(side)) is not None and kept[0] == key:
            return kept[1]
        combinations = formula_tables(structure.kinds, plan.level).combinations[side]
        tensor = self.tensor()[None]
        lengths = long_axes(self.lengths)
        planes = aligned_empty(combinations.size(lengths, rows * columns))
        program = Program(plan.workers)
        layout = Layout.of(tensor)
        grid = layout.grid(0, range(1), range(rows), range(columns), panel)
        add_transform(program, grid, layout.tube(structure.parts[side]), lengths, 1, combinations)
        program.run(tensor, planes)
        self._planes[side] = key, planes
        return planes

    def _structure(self, side: int, parts: int) -> Structure:
        return structure_of(*_in_order(side, self.parts, parts))

    def _by_planes(self, side: int, other: Floats, c: Floats, workers: int, flush: bool) -> bool:
        """Fill `c` and return True, unless planes would not pay."""
        a, b = _in_order(side, Layout((1, *self.shape, 4), (0,) * 5), Layout.of(other))
        lengths = long_axes(self.lengths)
        for parts_of in (guess_parts, find_parts):
            structure = self._structure(side, parts_of(other))
            plan, program = _plan((a, b, Layout.of(c)), lengths, structure, workers, side)
            if program is None:
                break
            planes = self._planes_for(side, structure, plan)
            if program.run(*_in_order(side, planes, other), c, flush=flush):
                return True
        return False

    def multiply(self, side: int, other: Floats, c: Floats, workers: int) -> None:
        """Fill `c` as `driver.tprod` does, with this tensor on the given side of `other`."""
        if other.size == 0 or self.pairs.size == 0:
            c[...] = 0.0
            return
        other, c = (x.reshape(-1, *x.shape[-4:]) for x in (other, c))
        thin = side == LEFT and len(other) * other.shape[2] <= thresholds.THIN_COLUMNS
        flush = may_flush(*_in_order(side, self._entries, other))
        if thin or not self._by_planes(side, other, c, workers, flush):
            parts = self._structure(side, find_parts(other)).parts[2]
            with set_workers(workers):
                left, right = _in_order(side, self.pairs, to_pairs(widened(other), self.lengths))
                pairs = multiply_pairs(left, right, flush)
                c[...] = from_pairs(pairs, self.lengths, parts)
