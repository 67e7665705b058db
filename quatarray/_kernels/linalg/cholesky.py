"""The Cholesky factorization R* R of Hermitian matrices, a strip of R at a time.

Row j of R is (row j of A - Σ conj(R[i, j]) row i of R) / R[j, j], summed over the rows i < j.
"""

from typing import Generic, NamedTuple

import numpy as np

from ..codegen import ALGEBRAS, Algebra, N, Pointer, Value, Variable, loop, when
from ..runtime.jit import Floats
from ..runtime.program import Program, program_for
from ..runtime.scratch import aligned_empty
from ..runtime.steps import Task, generic_step
from .strips import (
    ROW,
    Layout,
    Share,
    Source,
    Target,
    add_on_strips,
    adjoint_product,
    each_strip,
    load_strip,
    source_of,
    store_strip,
    strips_in,
)


class _Buffers(NamedTuple, Generic[N]):
    strips: N
    progress: N


def _finish_block(
    algebra: Algebra,
    rows: Pointer,
    diagonal: Pointer,
    above: Pointer,
    count: Value,
    is_diagonal: Value,
) -> None:
    """Turn `count` rows of A into those of R.

    `diagonal` is R's diagonal block in these rows, and `above` the sums over all earlier blocks.
    If `is_diagonal`, the rows are that block themselves, and their pivots are still squared.
    """
    with loop(0, count) as j:
        column = diagonal + j
        row = Variable(algebra.vector_at(rows + j * ROW).minus(algebra.vector_at(above + j * ROW)))
        with loop(0, j) as i:
            earlier = algebra.vector_at(rows + i * ROW)
            row.value = row.value.minus_product(algebra.at(column + i * ROW), earlier, conj="a")
        row.value.put(rows + j * ROW)
        pivot = is_diagonal.choose(column[j * ROW].sqrt(), column[j * ROW])
        row.value.over(pivot).put(rows + j * ROW)
        with when(is_diagonal):
            algebra.real(pivot).put(column + j * ROW)


@generic_step(Share, _Buffers, Source, Target)
def _factor(
    algebra: Algebra,
    task: Task,
    share: Share[Value],
    buffers: _Buffers[Value],
    a: Source[Value],
    r: Target[Value],
) -> None:
    n = a.rows
    width = algebra.width
    with task.until_stopped() as wait_until, each_strip(task, share) as (item, number):
        strips = task.buffer(buffers.strips) + item * share.strips * n * ROW
        progress = task.integers(buffers.progress) + item
        own = strips + number * n * ROW
        left = number * width
        load_strip(algebra, task, a, item, left, (left + width).at_most(n), own)
        with loop(0, number + 1) as b:
            wait_until(progress, (b + 1).at_most(number))
            strip = strips + b * n * ROW
            top = b * width
            count = (n - top).at_most(width)
            adjoint_product(algebra, task.scratch, strip, own, count, top)
            rows, diagonal = own + top * ROW, strip + top * ROW
            _finish_block(algebra, rows, diagonal, task.scratch, count, b == number)
        progress.release(number + 1)
        store_strip(algebra, task, own, r, item, left, upper=True)


def _add_factoring(program: Program, layout: Layout) -> None:
    shape = _, n, _, parts = layout[0]
    algebra = ALGEBRAS[parts]
    records = source_of(0, layout), Target(1, n, n)
    add_on_strips(
        program,
        _factor(algebra),
        [_Buffers(strips=2, progress=3), *records],
        shape,
        depth=n // 6,  # there are n³ / 6 products
        scratch=algebra.width * ROW,
    )


def upper_factor(a: Floats) -> Floats:
    """R for a square stack. Unless `a` is positive definite, its diagonal has 0 or NaN."""
    count, n, _, parts = a.shape
    r = np.empty(a.shape)
    strips = aligned_empty(count * strips_in(n, parts) * n * ROW)
    program_for(_add_factoring, (a.shape, a.strides)).run(a, r, strips, np.zeros(count, np.int64))
    return r
