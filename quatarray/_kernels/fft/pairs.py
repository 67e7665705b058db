"""The frequency domain of the T-algebra: transform, act on each matrix, transform back.

A tensor (..., m, n, p, 4) becomes complex matrices (..., p // 2 + 1, 2m, 2n), whose products,
inverses and factorizations are those of the tensor.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..runtime import thresholds
from ..runtime.jit import Complexes, Floats, adjacent_components
from ..runtime.program import Program
from ..runtime.workers import workers_for
from .adjoint import interleave, separate
from .bundles import ALL_PARTS
from .grids import Layout
from .scipy_fft import from_spectrum, to_spectrum
from .transform import add_transform


def _on_lanes(shape: tuple[int, ...]) -> bool:
    """Whether there are enough tubes to fill bundles, and enough floats to repay a program."""
    tubes = math.prod(shape[:-2])
    return tubes >= thresholds.TUBES_FOR_PAIRS and tubes * shape[-2] >= thresholds.ENTRIES_FOR_PAIRS


def _move(tensor: Floats, pairs: Complexes, parts: int, inverse: bool) -> None:
    stack = tensor.reshape(-1, *tensor.shape[-4:])
    layout = Layout.of(stack)
    items, rows, columns = map(range, stack.shape[:3])
    grid = layout.grid(0, items, rows, columns, panel=len(columns))
    tube = layout.tube(parts)._replace(halves=2)
    program = Program(workers_for(2 * stack.size))
    add_transform(program, grid, tube, buffer=1, combinations=None, inverse=inverse)
    program.run(stack, pairs.view(float))


def to_pairs(a: Floats) -> Complexes:
    """The matrices of a tensor with at least one slice."""
    a = adjacent_components(a)
    if not _on_lanes(a.shape):
        return interleave(to_spectrum(a, workers_for(a.size)))
    *batch, m, n, p, _ = a.shape
    pairs = np.empty((*batch, p // 2 + 1, 2 * m, 2 * n), complex)
    _move(a, pairs, ALL_PARTS, inverse=False)
    return pairs


def from_pairs(pairs: Complexes, p: int, parts: int = ALL_PARTS) -> Floats:
    """The tensor with `p` slices whose matrices these are. All but its `parts` are set to zero."""
    *batch, count, rows, columns = pairs.shape
    shape = (*batch, rows // 2, columns // 2, p, 4)
    if count != p // 2 + 1 or rows % 2 or columns % 2:
        raise ValueError(f"no tensor with {p} slices has pairs of shape {pairs.shape}")
    if _on_lanes(shape):
        a = np.empty(shape)
        _move(a, np.require(pairs, complex, ["C", "A"]), parts, inverse=True)
        return a
    a = from_spectrum(separate(pairs, p), workers_for(math.prod(shape)))
    if parts != ALL_PARTS:
        a[..., [part for part in range(4) if not parts >> part & 1]] = 0.0
    return a


def self_conjugate(p: int) -> NDArray[np.bool_]:
    """Which matrices belong to a frequency with k = -k, and so are adjoints of quaternion ones."""
    mask: NDArray[np.bool_] = 2 * np.arange(p // 2 + 1) % p == 0
    return mask
