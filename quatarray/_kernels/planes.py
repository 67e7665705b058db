"""Spectra held as real planes: transform, multiply and transform back, on threads.

Planes have shape (count, pitch). Each row is a flattened real matrix, or a batch of them.
"""

import contextlib

from . import thresholds
from .butterflies import POINT
from .gemm import dgemm_address, multiply_planes
from .jit import Floats, Kernel
from .recipes import Recipe, Sums
from .simd import LANES
from .threads import serial_blas, spread
from .tiles import planes_to_tubes, tubes_to_planes

_SERIAL_GEMM = 4096  # no BLAS starts threads for this few multiplications


def pitch_for(tubes: int) -> int:
    """Floats in a plane. An odd number of cache lines spreads the planes over the cache's sets."""
    return (-(-tubes // LANES) | 1) * LANES


class PlaneWorker:
    """Works on the planes of one recipe with a fixed number of threads."""

    def __init__(self, recipe: Recipe, workers: int) -> None:
        self.recipe, self.workers = recipe, workers
        tile = 2 * recipe.p * POINT + LANES
        self._group = max(1, min(thresholds.TILES_PER_GROUP, thresholds.GROUP_BYTES // (8 * tile)))
        self._stride = self._group * tile + recipe.dft.work
        self.scratch_size = workers * self._stride

    def size(self, tubes: int) -> int:
        """Floats in the planes of this many tubes."""
        return self.recipe.planes * pitch_for(tubes)

    def planes(self, buffer: Floats, tubes: int) -> Floats:
        """The start of a 64-byte aligned `buffer`, shaped as the planes of this many tubes."""
        return buffer[: self.size(tubes)].reshape(self.recipe.planes, -1)

    def forward(self, x: Floats, sums: Sums, buffer: Floats, scratch: Floats) -> Floats:
        """The planes of `x`, (rows, columns, p, 4), by the recipe's left or right `sums`."""
        planes = self.planes(buffer, x.shape[0] * x.shape[1])
        self._transform(tubes_to_planes, x, planes, sums, scratch)
        return planes

    def inverse(self, planes: Floats, out: Floats, scratch: Floats) -> None:
        """Fill `out`, (rows, columns, p, 4), from the planes of a product."""
        self._transform(planes_to_tubes, out, planes, self.recipe.result, scratch)

    def _transform(
        self, kernel: Kernel, x: Floats, planes: Floats, sums: Sums, scratch: Floats
    ) -> None:
        bypass_cache = int(planes.nbytes > thresholds.CACHE_BYTES)
        tables = (*sums, *self.recipe.dft[:3], self._group, bypass_cache)

        def task(worker: int, start: int, stop: int) -> None:
            kernel.call(x, planes, *tables, scratch[worker * self._stride :], start, stop)

        spread(task, -(-x.shape[0] * x.shape[1] // LANES), self.workers)

    def multiply(
        self, a: Floats, b: Floats, c: Floats, shape: tuple[int, int, int, int], add: bool = False
    ) -> None:
        """Set `c` to the product of `a` and `b`, or `add` to it. `shape` is (batch, m, n, s)."""
        batch, m, n, s = shape
        strips = min(m, -(-4 * (self.workers - 1) // (batch * len(c))) or 1)
        arguments = (dgemm_address(), a, b, c, *self.recipe.products[1:], *shape, strips, int(add))
        with serial_blas if m * n * s > _SERIAL_GEMM else contextlib.nullcontext():
            spread(
                lambda _, start, stop: multiply_planes.call(*arguments, start, stop),
                len(c) * batch * strips,
                self.workers,
            )
