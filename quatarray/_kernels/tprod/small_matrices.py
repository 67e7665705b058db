"""Products of matrices that stay in cache, by 16 multiply-adds for each pair of entries.

A few columns of b at a time are packed with one in each lane, and a is read where it is.
"""

import numpy as np

from ..codegen import (
    HEIGHT,
    PROCESSOR,
    WIDTH,
    Array,
    Quat,
    Value,
    Variable,
    advancing,
    ceil_div,
    loop,
    on_stack,
    zeros,
)
from ..runtime.jit import INT, Floats, reads, vector_kernel, writes
from ..runtime.subnormals import flushing_subnormals
from ..runtime.threads import spread
from ..runtime.thresholds import SMALL_MATRIX

_ROW = 4 * WIDTH  # floats in a packed row
_LONGEST_SIDE = SMALL_MATRIX[PROCESSOR.name]


@vector_kernel(reads(4, "A"), reads(4, "A"), writes(4), INT, INT, INT, checked=False)
def _multiply_strips(
    a: Array, b: Array, c: Array, flush: Value, start: Value, stop: Value
) -> Value:
    """Fill strips `start` to `stop`, and return whether they have a NaN or a huge entry.

    A strip is up to `WIDTH` columns of one item of `c`.
    """
    _, m, n, _ = a.shape
    s = b.shape[2]
    strips = ceil_div(s, WIDTH)
    packed = on_stack(float, _LONGEST_SIDE * _ROW, aligned=True)
    tile = on_stack(float, HEIGHT * _ROW, aligned=True)
    special = Variable(zeros(WIDTH).truth())
    with flushing_subnormals(flush), loop(start, stop) as strip:
        item = strip // strips
        first = strip % strips * WIDTH
        width = (s - first).at_most(WIDTH)
        left = a.data + item * a.step(0)
        right = b.data + item * b.step(0) + first * b.step(2)
        target = c.data + 4 * (item * m * s + first)
        with loop(0, n) as k:
            Quat.zeros().put(packed + k * _ROW)
            with loop(0, width) as j:
                Quat.at(right + k * b.step(1) + j * b.step(2), gap=1).put(packed + k * _ROW + j)
        done = Variable(0)
        for height in (HEIGHT, 1):
            with advancing(done, m - (height - 1), height) as i:
                sums = [Variable(Quat.zeros()) for _ in range(height)]
                with loop(0, n) as k:
                    row = Quat.vector_at(packed + k * _ROW)
                    for r, total in enumerate(sums):
                        entry = Quat.at(left + (i + r) * a.step(1) + k * a.step(2), gap=1)
                        total.value = total.value.plus_product(entry, row)
                for r, total in enumerate(sums):
                    total.value.put(tile + r * _ROW)
                    special.value |= ~(total.value.sum_of_sizes() < np.inf)
                with loop(0, width) as j:
                    for r in range(height):
                        Quat.at(tile + r * _ROW + j).put(target + 4 * ((i + r) * s + j), gap=1)
    return special.value.any().choose(1, 0)


def by_strips(a: Floats, b: Floats, c: Floats, workers: int, flush: bool) -> None:
    """Fill the contiguous `c`. All are (items, rows, columns, 1, 4), or have a single item."""
    if a.shape[2] > _LONGEST_SIDE:
        raise ValueError(f"a strip has room for {_LONGEST_SIDE} rows, got {a.shape[2]}")
    stacks = a[:, :, :, 0], b[:, :, :, 0], c[:, :, :, 0]

    def task(_: int, start: int, stop: int) -> None:
        _multiply_strips.call(*stacks, flush, start, stop)

    spread(task, len(c) * -(-c.shape[2] // WIDTH), workers)


def small_product(a: Floats, b: Floats) -> Floats | None:
    """a b, if those are the components of a small quaternion matrix, and of a matrix or vector.

    It declines a result that is not finite, which may have 0 × inf in a part that should be zero.
    """
    if a.ndim == 3 and b.ndim == 2:
        column = small_product(a, b[:, None])
        return None if column is None else column[:, 0]
    if a.ndim != 3 or b.ndim != 3:
        return None
    m, n, _ = a.shape
    depth, s, _ = b.shape
    if n != depth or max(m, n, s) > _LONGEST_SIDE:
        return None
    c = np.empty((1, m, s, 4))
    special = _multiply_strips.call(a[None], b[None], c, False, 0, -(-s // WIDTH))
    return None if special else c[0]
