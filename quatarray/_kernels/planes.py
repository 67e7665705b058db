"""Spectra held as real planes, and the work on them that a thread pool shares.

Planes have shape (count, pitch). Each row is a flattened real matrix, or a batch of them.
"""

import contextlib
from typing import Any

import numpy as np

from . import thresholds
from .gemm import dgemm_address
from .jit import Floats, has_wide_vectors
from .microkernel import NARROWEST, SHORTEST
from .pipeline import COUNTERS, Job, run_block
from .recipes import Recipe
from .scratch import aligned_empty
from .simd import LANES
from .threads import serial_blas, spread
from .tickets import yield_address
from .tiles import GROUP, tile_size

NO_TUBES = np.empty((0, 1, 1, 4))  # in the place of a tensor, it leaves out that transform


def pitch_for(tubes: int) -> int:
    """Floats in a plane. An odd number of cache lines spreads the planes over the cache's sets."""
    return (-(-tubes // LANES) | 1) * LANES


def suits_microkernel(rows: int, n: int, s: int) -> bool:
    """Whether the microkernel can multiply (rows, n) by (n, s), and is faster at it than BLAS."""
    fits = rows >= SHORTEST and s >= NARROWEST and max(n, s) <= thresholds.MICROKERNEL_SIDE
    return fits and has_wide_vectors()


class PlaneWorker:
    """Works on the planes of one recipe with a fixed number of threads."""

    def __init__(self, recipe: Recipe, workers: int) -> None:
        self.recipe, self.workers = recipe, workers
        tile = tile_size.py_func(recipe.p)  # type: ignore[attr-defined]
        self._group = max(1, min(GROUP, thresholds.GROUP_BYTES // (8 * tile)))
        self.scratch_size = workers * (self._group * tile + recipe.dft.work)

    def size(self, tubes: int) -> int:
        """Floats in the planes of this many tubes."""
        return self.recipe.planes * pitch_for(tubes)

    def planes(self, buffer: Floats, tubes: int) -> Floats:
        """The start of a 64-byte aligned `buffer`, shaped as the planes of this many tubes."""
        return buffer[: self.size(tubes)].reshape(self.recipe.planes, -1)

    def run(
        self,
        tensors: tuple[Floats, Floats, Floats],
        planes: tuple[Floats, Floats, Floats],
        shape: tuple[int, int, int, int],
        scratch: Floats,
    ) -> None:
        """Transform A and B into their planes, multiply, and transform back into C.

        The tensors are (rows, columns, p, 4), with a batch stacked along the rows. `shape` is
        (batch, m, n, s), and a batch of 0 leaves out the products.
        """
        batch, m, n, s = shape
        workers, cache = self.workers, thresholds.CACHE_BYTES // 8
        # Matrices are cut into strips only if there are too few of them for the threads.
        strips = max(1, min(m, -(-4 * (workers - 1) // (max(batch, 1) * self.recipe.planes))))
        blas = batch > 0 and not suits_microkernel(m // strips, n, s)
        limit_blas = blas and m * n * s > thresholds.SERIAL_GEMM
        tasks = 1 if workers == 1 else workers * thresholds.TASKS_PER_WORKER
        dgemm = dgemm_address() if blas else 0
        job = Job(*shape, strips, dgemm, self._group, cache, tasks, yield_address())
        shared = self.recipe, job, np.zeros(COUNTERS, np.int64), scratch.reshape(workers, -1)

        def work(worker: int, *_: int) -> None:
            with serial_blas() if limit_blas else contextlib.nullcontext():
                run_block.call(*tensors, *planes, *shared, worker)

        spread(work, workers, workers, chunk=1)

    # The stages one at a time, for products whose blocks are scheduled elsewhere.

    def _stage(
        self,
        tensors: tuple[Floats, Floats, Floats],
        planes: Floats,
        *operands: Floats,
        shape: Any = (0,) * 4,
    ) -> None:
        a_planes, b_planes = operands or (planes, planes)
        self.run(tensors, (a_planes, b_planes, planes), shape, aligned_empty(self.scratch_size))

    def _new_planes(self, tubes: int) -> Floats:
        return self.planes(aligned_empty(self.size(tubes)), tubes)

    def transform(self, x: Floats, left: bool) -> Floats:
        """The planes of `x`, (rows, columns, p, 4), as the left or the right operand."""
        planes = self._new_planes(x.shape[0] * x.shape[1])
        self._stage((x, NO_TUBES, NO_TUBES) if left else (NO_TUBES, x, NO_TUBES), planes)
        return planes

    def multiply(self, a_planes: Floats, b_planes: Floats, m: int, n: int, s: int) -> Floats:
        """The planes of the product."""
        planes = self._new_planes(m * s)
        operands = self._checked(a_planes, m * n), self._checked(b_planes, n * s)
        self._stage((NO_TUBES,) * 3, planes, *operands, shape=(1, m, n, s))
        return planes

    def transform_back(self, planes: Floats, m: int, s: int) -> Floats:
        """The tensor of a product's planes."""
        c = np.empty((m, s, self.recipe.p, 4))
        self._stage((NO_TUBES, NO_TUBES, c), self._checked(planes, m * s))
        return c

    def _checked(self, planes: Floats, tubes: int) -> Floats:
        """Planes that may have been sent between processes, as the kernel needs them."""
        return np.require(planes, np.float64, ["C", "A"]).reshape(
            self.recipe.planes, pitch_for(tubes)
        )
