"""The Cholesky factorization R* R of Hermitian matrices, a strip of R at a time.

Row j of R is (row j of A - Σ conj(R[i, j]) row i of R) / R[j, j], summed over the rows i < j.
"""

from typing import Generic, NamedTuple

import numpy as np

from ..codegen import WIDTH, N, Pointer, Quat, Value, Variable, floats_at, integers_at, loop, when
from ..runtime.jit import Floats
from ..runtime.steps import Task, step
from .strips import (
    BLOCK,
    ROW,
    Share,
    Source,
    Target,
    add_on_strips,
    adjoint_product,
    cycles_for,
    each_strip,
    empty_strips,
    load_strip,
    program_for,
    source_of,
    store_strip,
    target_of,
)


class _Factors(NamedTuple, Generic[N]):
    address: N
    progress: N


def _finish_block(
    rows: Pointer, diagonal: Pointer, above: Pointer, count: Value, is_diagonal: Value
) -> None:
    """Turn `count` rows of A into those of R.

    `diagonal` is R's diagonal block in these rows, and `above` the sums over all earlier blocks.
    If `is_diagonal`, the rows are that block themselves, and their pivots are still squared.
    """
    with loop(0, count) as j:
        column = diagonal + j
        row = Variable(Quat.vector_at(rows + j * ROW).minus(Quat.vector_at(above + j * ROW)))
        with loop(0, j) as i:
            earlier = Quat.vector_at(rows + i * ROW)
            row.value = row.value.minus_product(Quat.at(column + i * ROW), earlier, conj="a")
        row.value.put(rows + j * ROW)
        pivot = is_diagonal.choose(column[j * ROW].sqrt(), column[j * ROW])
        row.value.over(pivot).put(rows + j * ROW)
        with when(is_diagonal):
            Quat.real(pivot).put(column + j * ROW)


@step(Share, _Factors, Source, Target)
def _factor(
    task: Task, share: Share[Value], factors: _Factors[Value], a: Source[Value], r: Target[Value]
) -> None:
    n = a.rows
    with task.until_stopped() as wait_until, each_strip(task, share) as (item, number):
        strips = floats_at(factors.address) + item * share.strips * n * ROW
        progress = integers_at(factors.progress) + item
        own = strips + number * n * ROW
        left = number * WIDTH
        load_strip(a, item, left, (left + WIDTH).at_most(n), own)
        with loop(0, number + 1) as b:
            wait_until(progress, (b + 1).at_most(number))
            strip = strips + b * n * ROW
            count = (n - b * WIDTH).at_most(WIDTH)
            adjoint_product(task.scratch, strip, own, count, b * WIDTH)
            _finish_block(own + b * BLOCK, strip + b * BLOCK, task.scratch, count, b == number)
        progress.release(number + 1)
        store_strip(own, r, item, left, upper=True)


def upper_factor(a: Floats) -> Floats:
    """R for a stack (count, n, n, 4). Unless a is positive definite, its diagonal has 0 or NaN."""
    count, n = a.shape[:2]
    strips = empty_strips(count, n, n)
    progress = np.zeros(count, np.int64)
    r = np.empty(a.shape)
    records = _Factors(strips.ctypes.data, progress.ctypes.data), source_of(a), target_of(r)
    cycles = cycles_for(count, n, n, n // 6)  # there are n³ / 6 products
    program = program_for(cycles)
    add_on_strips(program, _factor, records, count=count, columns=n, cycles=cycles, scratch=BLOCK)
    program.run()
    return r
