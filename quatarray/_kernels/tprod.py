"""The T-product on component arrays: batches and blocks around the kernels that a plan picks.

Callers validate shapes. Arrays are aligned float64 with contiguous components.
"""

import math
from collections.abc import Iterator

import numpy as np

from .fourier import from_spectrum, to_spectrum
from .jit import Floats
from .plan import Plan, plan_product
from .planes import NO_TUBES, PlaneWorker
from .recipes import Recipe, recipe_for
from .scratch import Scratch
from .slices import multiply_slices
from .threads import count_workers, spread

Blocks = Iterator[tuple[Floats, Floats, Floats]]


def tprod(a: Floats, b: Floats, c: Floats, workers: int, spectral: bool = False) -> None:
    """Fill `c` with the product of `a`, (..., m, n, p, 4), and `b`, (..., n, s, p, 4).

    `c` is C-contiguous, has the broadcast batch shape and overlaps neither operand.
    If `spectral`, all three are transforms along the tubes, so only the slice products are done.
    """
    if a.size == 0 or b.size == 0:
        c[...] = 0.0
        return
    n, s, p = b.shape[-4:-1]
    if b.ndim > 4 and b.size == n * s * p * 4:
        b = b.reshape(n, s, p, 4)
    if b.ndim == 4 and c.ndim > 4:  # one right operand: the batch is just more rows
        a, c = a.reshape(-1, n, p, 4), c.reshape(-1, s, p, 4)
    plan = plan_product(math.prod(c.shape[:-4]), a.shape[-4], n, s, p, workers)
    blocks = _batches(a, b, c, plan.items)
    if plan.method == "tiled":
        _tiled(blocks, plan, recipe_for(p, plan.scheme, spectral), n)
        return
    for left, right, out in blocks:
        if spectral or plan.method == "direct":
            _slices(left, right, out, plan, spectral)
        else:
            spectra = to_spectrum(left, plan.workers), to_spectrum(right, plan.workers)
            _slices(*spectra, out, plan, spectral=True)
            out[...] = from_spectrum(out, plan.workers)


def matrix_product(a: Floats, b: Floats) -> Floats:
    """(..., m, n, 4) times (..., n, s, 4): a matrix is a tensor with one slice."""
    batch = a.shape[:-3]
    if b.shape[:-3] != batch:
        batch = np.broadcast_shapes(batch, b.shape[:-3])
    c = np.empty((*batch, a.shape[-3], b.shape[-2], 4))
    tprod(a[..., None, :], b[..., None, :], c[..., None, :], count_workers())
    return c


def _batches(a: Floats, b: Floats, c: Floats, items: int) -> Blocks:
    """Matching runs of the flattened batches. Broadcasting copies one run at a time."""
    if c.ndim == 4:
        yield a[None], b[None], c[None]
        return
    batch, count = c.shape[:-4], math.prod(c.shape[:-4])

    def runs(x: Floats) -> Iterator[Floats]:
        flat = x.reshape(-1, *x.shape[-4:])
        if len(flat) == count:
            return (flat[start : start + items] for start in range(0, count, items))
        index = np.broadcast_to(np.arange(len(flat)).reshape(x.shape[:-4]), batch).flat
        return (flat[index[start : start + items]] for start in range(0, count, items))

    yield from zip(runs(a), runs(b), runs(c), strict=True)


def _slices(a: Floats, b: Floats, c: Floats, plan: Plan, spectral: bool) -> None:
    spread(
        lambda _, start, stop: multiply_slices.call(a, b, c, int(spectral), start, stop),
        math.prod(c.shape[:3]),
        plan.workers,
    )


def _stacked(x: Floats) -> Floats:
    """A batch as one tall tensor; a view if the batch has one item or is contiguous."""
    return x[0] if len(x) == 1 else x.reshape(-1, *x.shape[2:])


def _tiled(blocks: Blocks, plan: Plan, recipe: Recipe, n: int) -> None:
    worker = PlaneWorker(recipe, plan.workers)
    items, rows, columns = plan.items, plan.rows, plan.columns
    sizes = (worker.size(items * tubes) for tubes in (rows * n, n * columns, rows * columns))
    with Scratch(*sizes, worker.scratch_size) as (a_buffer, b_buffer, c_buffer, scratch):
        for a, b, c in blocks:
            for j in range(0, c.shape[2], columns):
                for i in range(0, c.shape[1], rows):
                    out = c[:, i : i + rows, j : j + columns]
                    batch, m, s = out.shape[:3]
                    # Planes that the last block left behind are not made again.
                    left = _stacked(a[:, i : i + rows]) if j == 0 or m < c.shape[1] else NO_TUBES
                    right = _stacked(b[:, :, j : j + columns]) if i == 0 else NO_TUBES
                    planes = (
                        worker.planes(a_buffer, batch * m * n),
                        worker.planes(b_buffer, batch * n * s),
                        worker.planes(c_buffer, batch * m * s),
                    )
                    worker.run((left, right, _stacked(out)), planes, (batch, m, n, s), scratch)
