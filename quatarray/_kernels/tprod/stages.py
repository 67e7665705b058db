"""The stages of the product on planes, one at a time, for blocks that are scheduled elsewhere.

Planes may travel to a machine with another processor, so they say how they are packed.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..fft.frequencies import Lengths, as_lengths, long_axes
from ..fft.grids import Layout
from ..fft.planes import Combinations, pitch_for
from ..fft.transform import add_transform
from ..runtime.jit import Floats, Integers
from ..runtime.program import Program
from ..runtime.scratch import aligned_empty
from ..runtime.thresholds import CACHE_BYTES
from .formula_tables import FormulaTables, formula_tables
from .formulas import GAUSS
from .gemm import Multiplier, add_products, left_panel, right_panel
from .plan import choose_level, choose_multiplier
from .structure import GENERAL, QUATERNION


@dataclass(frozen=True)
class Packed:
    """The planes of one tensor."""

    values: Floats
    rows: int
    columns: int
    panel: int

    def __sizeof__(self) -> int:
        return self.values.nbytes  # Dask's workers spill by this figure


def _order(rows: int, columns: int, panel: int) -> Integers:
    """The row-major index of each tube of a packed matrix."""
    return np.argsort(np.tile(np.arange(columns) // panel, rows), kind="stable")


class Stages(NamedTuple):
    """How the blocks of one product of quaternion tensors are transformed and multiplied."""

    p: int | Lengths
    level: int
    multiplier: Multiplier
    workers: int

    @classmethod
    def for_blocks(cls, m: int, n: int, s: int, p: Lengths, workers: int) -> "Stages":
        """For blocks of up to these sides."""
        # Strassen's planes would be 2.6 times the data, and all of them are kept or moved.
        return cls(p, min(choose_level(m, n, s), GAUSS), choose_multiplier(m, n, s), workers)

    @property
    def _lengths(self) -> Lengths:
        return long_axes(as_lengths(self.p))

    @property
    def _formula(self) -> FormulaTables:
        return formula_tables(GENERAL.kinds, self.level)

    def _move(self, x: Floats, planes: Floats, panel: int, which: int) -> None:
        program = Program(self.workers)
        x = x.reshape(*x.shape[:2], math.prod(self._lengths), 4)
        layout = Layout.of(x[None])
        grid = layout.grid(0, range(1), range(x.shape[0]), range(x.shape[1]), panel)
        tube = layout.tube(QUATERNION)
        bypass = planes.nbytes > CACHE_BYTES // 2
        combinations = self._formula.combinations[which]
        add_transform(
            program,
            grid,
            tube,
            self._lengths,
            1,
            combinations,
            inverse=which == 2,
            bypass_cache=bypass,
        )
        program.run(x, planes)

    def _values(self, x: Packed, combinations: Combinations, panel: int) -> Floats:
        """The floats of `x` as this process's kernels need them."""
        tubes = x.rows * x.columns
        values = np.require(x.values, float, ["C", "A"]).reshape(
            combinations.size(self._lengths, tubes)
        )
        if min(x.panel, x.columns) == min(panel, x.columns):
            return values
        repacked = np.zeros_like(values)
        shape = combinations.count(self._lengths), pitch_for(tubes)
        old, new = (y[: shape[0] * shape[1]].reshape(shape) for y in (values, repacked))
        places = np.argsort(_order(x.rows, x.columns, x.panel))
        new[:, :tubes] = old[:, places[_order(x.rows, x.columns, panel)]]
        return repacked

    def transform(self, x: Floats, left: bool) -> Packed:
        """The planes of `x`, (rows, columns, *p, 4), as the left or the right operand."""
        rows, columns = x.shape[:2]
        which = 0 if left else 1
        panel = (left_panel if left else right_panel)(self.multiplier, columns)
        planes = aligned_empty(
            self._formula.combinations[which].size(self._lengths, rows * columns)
        )
        self._move(x, planes, panel, which)
        return Packed(planes, rows, columns, panel)

    def multiply(self, a: Packed, b: Packed, earlier: Packed | None = None) -> Packed:
        """The planes of the product, plus those of an earlier one."""
        m, n, s = a.rows, a.columns, b.columns
        formula = self._formula
        if b.rows != n:
            raise ValueError(f"cannot multiply blocks with {n} columns and {b.rows} rows")
        left = self._values(a, formula.left, left_panel(self.multiplier, n))
        right = self._values(b, formula.right, right_panel(self.multiplier, s))
        planes = aligned_empty(formula.result.size(self._lengths, m * s))
        if earlier is not None:
            planes[:] = earlier.values
        program = Program(self.workers)
        sizes = (m, n, s), self._lengths
        add_products(program, self.multiplier, formula, (0, 1, 2), (1, 1), *sizes, bool(earlier))
        program.run(left, right, planes)
        return Packed(planes, m, s, s)

    def transform_back(self, planes: Packed) -> Floats:
        """The tensor of a product's planes."""
        c = np.empty((planes.rows, planes.columns, *as_lengths(self.p), 4))
        self._move(c, self._values(planes, self._formula.result, planes.columns), planes.columns, 2)
        return c
