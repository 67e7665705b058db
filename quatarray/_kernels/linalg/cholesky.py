"""The Cholesky factorization R* R of Hermitian matrices, a strip of R at a time."""

from typing import Generic, NamedTuple

import numpy as np

from ..codegen.quaternions import WIDTH, Quat, QuatVariable
from ..codegen.simd import Pointer
from ..codegen.values import N, Value, generated, loop, records, when
from ..runtime.jit import Floats, Routine
from ..runtime.program import publish, until_stopped
from .strips import (
    BLOCK,
    ROW,
    Share,
    Source,
    add_sweep,
    adjoint_product,
    cycles_for,
    each_strip,
    empty_strips,
    load_strip,
    program_for,
    source_of,
    store_strip,
)


class _Sweep(NamedTuple, Generic[N]):
    factors: N
    progress: N
    target: N


@generated
def _visit(fields: Value, buffers: Value, task: Value, tasks: Value, scratch: Value) -> None:
    share, f, source = records(fields, Share, _Sweep, Source)
    n = source.rows
    with until_stopped(buffers) as wait_until, each_strip(share, task, tasks) as (item, number):
        strips = f.factors.as_floats() + item * share.strips * n * ROW
        c, left, progress = (
            strips + number * n * ROW,
            number * WIDTH,
            f.progress.as_integers() + item,
        )
        load_strip(source, item, left, (left + WIDTH).at_most(n), c)
        with loop(0, number + 1) as b:
            own = b.equals(number)
            wait_until(progress, own.choose(b, b + 1))
            strip, count = strips + b * n * ROW, (n - b * WIDTH).at_most(WIDTH)
            adjoint_product(scratch, strip, c, count, b * WIDTH)
            with loop(0, count) as j:
                rows, column = c + b * BLOCK, strip + b * BLOCK + j
                above = Quat.vector_at(scratch + j * ROW).scaled(-1.0)
                row = QuatVariable(Quat.vector_at(rows + j * ROW).plus(above))
                with loop(0, j) as i:
                    entry, earlier = Quat.at(column + i * ROW), Quat.vector_at(rows + i * ROW)
                    row.value = row.value.plus_product(entry, earlier, -1, "a")
                row.value.put(rows + j * ROW)
                pivot = own.choose(column[j * ROW].sqrt(), column[j * ROW])
                row.value.map(lambda x: x / pivot).put(rows + j * ROW)
                with when(own):
                    Quat.real(pivot).put(column + j * ROW)
        publish(progress, number + 1)
        target, width = f.target.as_floats() + (item * n * n + left) * 4, (n - left).at_most(WIDTH)
        store_strip(c, n, width, target, n * 4, (left.like(-WIDTH), left))


@Routine
def _sweep(fields: Pointer, buffers: Pointer, task: int, tasks: int, scratch: Pointer) -> int:
    return _visit(fields, buffers, task, tasks, scratch)


def upper_factor(a: Floats) -> Floats:
    """R for a stack (count, n, n, 4). Unless a is positive definite, its diagonal has 0 or NaN."""
    count, n = a.shape[:2]
    arrays = empty_strips(count, n, n), np.zeros(count, np.int64), np.empty(a.shape)
    program = program_for(cycles := cycles_for(count, n, n, n // 6))
    fields = *(x.ctypes.data for x in arrays), *source_of(a)
    add_sweep(program, _sweep, count, n, cycles, fields, BLOCK)
    program.run()
    return arrays[2]
