"""Products of matrices that stay in cache, by 16 multiply-adds for each pair of entries.

A few columns of b at a time are packed with one in each lane, and a is read where it is.
"""

import numpy as np

from ..codegen import (
    HEIGHT,
    LINE,
    WIDTH,
    Array,
    Quat,
    Value,
    Variable,
    advancing,
    ceil_div,
    floats_at,
    loop,
)
from ..runtime.jit import INT, Floats, reads, vector_kernel, writes
from ..runtime.subnormals import flushing_subnormals
from ..runtime.threads import spread

_ROW = 4 * WIDTH  # floats in a packed row


@vector_kernel(reads(5, "A"), reads(5, "A"), writes(5), writes(1), INT, INT, INT, checked=False)
def _multiply_strips(
    a: Array, b: Array, c: Array, work: Array, flush: Value, start: Value, stop: Value
) -> None:
    """Fill strips `start` to `stop`. A strip is up to `WIDTH` columns of one item of `c`."""
    _, m, n, _, _ = a.shape
    s = b.shape[2]
    strips = ceil_div(s, WIDTH)
    packed = floats_at(ceil_div(work.data.address(), 8 * LINE) * (8 * LINE))
    tile = packed + n * _ROW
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
                with loop(0, width) as j:
                    for r in range(height):
                        Quat.at(tile + r * _ROW + j).put(target + 4 * ((i + r) * s + j), gap=1)


def by_strips(a: Floats, b: Floats, c: Floats, workers: int, flush: bool) -> None:
    """Fill the contiguous `c`. All are (items, rows, columns, 1, 4), or have a single item."""
    size = (a.shape[2] + HEIGHT + 1) * _ROW  # the strip of b, a tile, and room to align them

    def task(_: int, start: int, stop: int) -> None:
        _multiply_strips.call(a, b, c, np.empty(size), flush, start, stop)

    spread(task, len(c) * -(-c.shape[2] // WIDTH), workers)
