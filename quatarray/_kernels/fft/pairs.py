"""The frequency domain of the T-algebra: transform, act on each matrix, transform back.

A tensor (..., m, n, p, 4) becomes complex matrices (..., count, 2m, 2n), one for each column of the
`pairing`. Their products, inverses and factorizations are those of the tensor.
"""

import functools
import math

import numpy as np

from ..runtime import thresholds
from ..runtime.jit import Complexes, Floats, adjacent_components
from ..runtime.program import Program
from ..runtime.workers import workers_for
from .adjoint import interleave, separate
from .bundles import ALL_PARTS, keep_only
from .frequencies import Lengths, count_matrices, long_axes, pairing
from .grids import Layout
from .spectra import from_spectrum, to_spectrum
from .transform import add_transform


def _on_lanes(shape: tuple[int, ...]) -> bool:
    """Whether there are enough tubes to fill bundles, and enough floats to repay a program."""
    tubes = math.prod(shape[:-2])
    return tubes >= thresholds.TUBES_FOR_PAIRS and tubes * shape[-2] >= thresholds.ENTRIES_FOR_PAIRS


def _write_program(
    layout: Layout, lengths: Lengths, parts: int, inverse: bool, workers: int
) -> Program:
    items, rows, columns = map(range, layout.shape[:3])
    grid = layout.grid(0, items, rows, columns, panel=len(columns))
    tube = layout.tube(parts)._replace(halves=2)
    program = Program(workers)
    add_transform(program, grid, tube, long_axes(lengths), 1, combinations=None, inverse=inverse)
    return program


_cached_program = functools.lru_cache(maxsize=thresholds.CACHED_LENGTHS)(_write_program)


def _move(tensor: Floats, pairs: Complexes, lengths: Lengths, parts: int, inverse: bool) -> None:
    stack = tensor.reshape(-1, *tensor.shape[-4:])
    write = _cached_program if stack.shape[3] <= thresholds.LONGEST_CACHED_TUBE else _write_program
    program = write(Layout.of(stack), lengths, parts, inverse, workers_for(2 * stack.size))
    program.run(stack, pairs.view(float))


def to_pairs(a: Floats, lengths: Lengths) -> Complexes:
    """The matrices of a tensor with at least one slice."""
    a = adjacent_components(a)
    if not _on_lanes(a.shape):
        return interleave(to_spectrum(a, lengths, workers_for(a.size)), pairing(lengths))
    *batch, m, n, _, _ = a.shape
    pairs = np.empty((*batch, count_matrices(lengths), 2 * m, 2 * n), complex)
    _move(a, pairs, lengths, ALL_PARTS, inverse=False)
    return pairs


def from_pairs(pairs: Complexes, lengths: Lengths, parts: int = ALL_PARTS) -> Floats:
    """The tensor whose matrices these are. All but its `parts` are set to zero."""
    p = math.prod(lengths)
    *batch, count, rows, columns = pairs.shape
    shape = (*batch, rows // 2, columns // 2, p, 4)
    if count != count_matrices(lengths) or rows % 2 or columns % 2:
        raise ValueError(f"no tensor with tubes {lengths} has pairs of shape {pairs.shape}")
    if _on_lanes(shape):
        a = np.empty(shape)
        _move(a, np.require(pairs, complex, ["C", "A"]), lengths, parts, inverse=True)
        return a
    a = from_spectrum(separate(pairs, pairing(lengths), p), lengths, workers_for(math.prod(shape)))
    keep_only(a, parts)
    return a
