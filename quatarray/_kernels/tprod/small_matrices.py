"""Products of matrices that stay in cache, by 16 multiply-adds for each pair of entries.

A few columns of b at a time are packed with one in each lane, and a is read where it is.
"""

import numpy as np

from ..codegen.quaternions import HEIGHT, WIDTH, Quat, QuatVariable, zero
from ..codegen.simd import advance, pointer_to
from ..codegen.values import Value, Variable, advancing, generated, loop
from ..runtime.jit import INT, Floats, kernel, reads, writes
from ..runtime.subnormals import flush_subnormals, restore_mode
from ..runtime.threads import spread

_ROW = 4 * WIDTH


@generated
def _multiply(
    matrices: tuple[Value, ...], sizes: tuple[Value, ...], steps: tuple[Value, ...], work: Value
) -> None:
    """Fill the first columns of c, up to `WIDTH`. `steps` are those along a's axes and b's."""
    (a, b, c), (m, n, s, left) = matrices, sizes
    width, packed = left.at_most(WIDTH), (work.address() + 63 & -64).as_floats()
    with loop(0, n) as k:
        zero(k, WIDTH).put(packed + k * _ROW)
        with loop(0, width) as j:
            Quat.at(b + k * steps[2] + j * steps[3], 1).put(packed + k * _ROW + j)
    done, tile = Variable(m.like(0)), packed + n * _ROW
    for height in (HEIGHT, 1):
        with advancing(done, m - (height - 1), height) as i:
            sums = [QuatVariable(zero(i, WIDTH)) for _ in range(height)]
            with loop(0, n) as k:
                right = Quat.vector_at(packed + k * _ROW)
                for r, total in enumerate(sums):
                    entry = Quat.at(a + (i + r) * steps[0] + k * steps[1], 1)
                    total.value = total.value.plus_product(entry, right)
            for r, total in enumerate(sums):
                total.value.put(tile + r * _ROW)
            with loop(0, width) as j:
                for r in range(height):
                    Quat.at(tile + r * _ROW + j).put(c + ((i + r) * s + j) * 4, 1)


@kernel(reads(5, "A"), reads(5, "A"), writes(5), writes(1), INT, INT, INT, checked=False)
def _multiply_strips(
    a: Floats, b: Floats, c: Floats, work: Floats, flush: int, start: int, stop: int
) -> None:
    m, n, s = a.shape[1], a.shape[2], b.shape[2]
    steps = a.strides[1] // 8, a.strides[2] // 8, b.strides[1] // 8, b.strides[2] // 8
    mode = flush_subnormals(flush)
    for strip in range(start, stop):
        item = strip // -(-s // WIDTH)
        left = (strip - item * -(-s // WIDTH)) * WIDTH
        matrices = (
            advance(pointer_to(a), item * a.strides[0] // 8 if len(a) > 1 else 0),
            advance(
                pointer_to(b), (item * b.strides[0] // 8 if len(b) > 1 else 0) + left * steps[3]
            ),
            advance(pointer_to(c), (item * m * s + left) * 4),
        )
        _multiply(matrices, (m, n, s, s - left), steps, pointer_to(work))
    restore_mode(mode)


def by_strips(a: Floats, b: Floats, c: Floats, workers: int, flush: bool) -> None:
    """Fill the contiguous `c`. All are (items, rows, columns, 1, 4), or have a single item."""
    size = (a.shape[2] + HEIGHT + 1) * _ROW

    def task(_: int, start: int, stop: int) -> None:
        _multiply_strips.call(a, b, c, np.empty(size), flush, start, stop)

    spread(task, len(c) * -(-c.shape[2] // WIDTH), workers)
