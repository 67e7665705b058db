"""One block of the tiled T-product as one kernel, which any number of threads can join.

Its stages are: transform B, transform A, multiply planes, transform back. Each is cut into tasks,
which threads claim in order. A task waits only for tasks that are already running, so the first
thread finishes the block alone if no other comes.
"""

from typing import NamedTuple

from numba import types

from .gemm import multiply_planes
from .jit import INT, Floats, Integers, inline, kernel, reads, writes
from .lane_dft import LaneDft
from .recipes import Recipe, Sums
from .simd import LANES, advance, fence, pointer_to
from .tickets import fetch_add, wait_for
from .tiles import planes_to_tubes, tubes_to_planes

COUNTERS = 2 * LANES  # claimed and finished tasks, on cache lines of their own


class Job(NamedTuple):
    """The sizes and choices for one block. A stage whose tensor is empty is left out."""

    batch: int  # 0 leaves out the products
    m: int
    n: int
    s: int
    strips: int  # into which each matrix of the result is cut
    dgemm: int  # its address, or 0 for the microkernel
    group: int  # tiles that are transformed together
    cache_floats: int  # larger planes are written past the cache
    tasks: int  # the most in a stage
    yield_core: int


@inline
def _share(count: int, tasks: int, task: int) -> tuple[int, int]:
    return count * task // tasks, count * (task + 1) // tasks


_INDEX = writes(1, dtype=INT)
_SUMS = types.NamedTuple([_INDEX, _INDEX, _INDEX, writes(1)], Sums)
_DFT = types.NamedTuple([_INDEX, writes(1), _INDEX, INT], LaneDft)
_RECIPE = types.NamedTuple([INT, INT, _DFT, _SUMS, _SUMS, _SUMS, _SUMS], Recipe)
_JOB = types.NamedUniTuple(INT, len(Job._fields), Job)


@kernel(
    reads(4, "A"),
    reads(4, "A"),
    writes(4, "A"),
    *[writes(2)] * 3,
    _RECIPE,
    _JOB,
    _INDEX,
    writes(2),
    INT,
    checked=False,
)
def run_block(
    a: Floats,
    b: Floats,
    c: Floats,
    a_planes: Floats,
    b_planes: Floats,
    c_planes: Floats,
    recipe: Recipe,
    job: Job,
    counters: Integers,
    scratch: Floats,
    worker: int,
) -> None:
    """Work on the block until all of it is done. `counters` start at zero."""
    claimed, finished = pointer_to(counters), advance(pointer_to(counters), LANES)
    tiles = advance(pointer_to(scratch), worker * scratch.shape[1])
    while True:
        stage, task = divmod(fetch_add(claimed, 1), job.tasks)
        wait_for(finished, 0 if stage < 2 else min(stage, 4) * job.tasks, job.yield_core)
        if stage >= 4:
            return
        if stage == 2:
            start, stop = _share(len(c_planes) * job.batch * job.strips, job.tasks, task)
            shape, sums = (job.batch, job.m, job.n, job.s), recipe.products
            multiply_planes(
                a_planes, b_planes, c_planes, sums, shape, job.strips, job.dgemm, start, stop
            )
        else:
            rows, columns = (b.shape if stage == 0 else a.shape if stage == 1 else c.shape)[:2]
            total = -(-rows * columns // LANES)
            start, stop = _share(-(-total // job.group), job.tasks, task)
            for first in range(start * job.group, stop * job.group, job.group):
                count = min(job.group, total - first)
                if stage == 3:
                    planes_to_tubes(c_planes, c, recipe.result, recipe.dft, tiles, first, count)
                else:
                    x, planes, sums = (
                        (a, a_planes, recipe.left) if stage else (b, b_planes, recipe.right)
                    )
                    bypass_cache = planes.size > job.cache_floats
                    tubes_to_planes(x, planes, sums, recipe.dft, bypass_cache, tiles, first, count)
            fence()
        fetch_add(finished, 1)
