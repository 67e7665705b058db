"""The LU factorization with partial pivoting in quaternion arithmetic, and solutions from it.

Equal rows cancel exactly, because every entry takes its terms in the same order.
"""

from typing import Generic, NamedTuple

import numpy as np

from ..codegen.quaternions import WIDTH, Quat, zero
from ..codegen.simd import Pointer
from ..codegen.values import N, Value, Variable, generated, loop, records, when
from ..runtime.jit import INT, Floats, Integers, Routine, kernel, reads, writes
from ..runtime.program import publish, until_stopped
from .strips import (
    BLOCK,
    ROW,
    Share,
    Source,
    add_sweep,
    binade,
    cycles_for,
    each_strip,
    empty_strips,
    largest_part,
    load_strip,
    program_for,
    source_of,
    store_strip,
    subtract_product,
)

_FACTOR, _SOLVE, _UPPER, _LOWER, _LOAD, _BACK = range(6)  # the last two eliminate nothing


def _swap(a: Value, b: Value) -> None:
    first, second = Quat.vector_at(a), Quat.vector_at(b)
    first.put(b)
    second.put(a)


def _factor_strip(c: Value, rows: Value, count: Value, pivots: Value, left: Value) -> None:
    """Eliminate `count` columns, and note each one's pivot row, counted from row -`left`."""
    with loop(0, count) as j:
        top, size, best = c + j * ROW, Variable(zero(j).w), Variable(j)
        with loop(j, rows) as i:
            size.value = size.value.at_least(largest_part(Quat.at(c + i * ROW + j)))
        scale, size.value = 1 / binade(size.value), zero(j).w
        with loop(j, rows) as i:
            squared = Quat.at(c + i * ROW + j).scaled(scale).squared()
            larger = ~(squared <= size.value)
            size.value, best.value = (
                larger.choose(squared, size.value),
                larger.choose(i, best.value),
            )
        pivots[j] = best.value + left
        _swap(top, c + best.value * ROW)
        upper, pivot = Quat.vector_at(top), Quat.at(top + j).scaled(scale)
        squared, later = pivot.exactly_times_conj(pivot).w, ~(j + 1).first_lanes(WIDTH)
        own = (j + 1).first_lanes(WIDTH) & ~j.first_lanes(WIDTH)
        with when(squared.nonzero()), loop(j + 1, rows) as i:
            row = c + i * ROW
            factor = (
                Quat.at(row + j).scaled(scale).exactly_times_conj(pivot).map(lambda x: x / squared)
            )
            entries = Quat.vector_at(row)
            entries = entries.plus_product(factor, upper, -1).where(later, entries)
            factor.map(lambda x: x.splat(WIDTH)).where(own, entries).put(row)


def _substitute_back(u: Value, count: Value, x: Value) -> None:
    """x = u⁻¹ x for an upper triangular block."""
    with loop(0, count) as step:
        j = count - 1 - step
        row, diagonal = x + j * ROW, u + j * (ROW + 1)
        subtract_product(row, diagonal + 1, row + ROW, j.like(1), step, tall=False)
        scale = 1 / binade(largest_part(Quat.at(diagonal)))
        pivot = Quat.at(diagonal).scaled(scale)
        squared = pivot.squared()
        pivot.conj().times(Quat.vector_at(row)).map(lambda y: y / squared * scale).put(row)


class _Sweep(NamedTuple, Generic[N]):
    mode: N
    rows: N
    steps: N  # of elimination
    factors: N
    factor_strips: N
    pivots: N
    progress: N
    target: N
    target_rows: N
    target_columns: N


@generated
def _visit(fields: Value, buffers: Value, task: Value, tasks: Value, scratch: Value) -> None:
    share, f, source = records(fields, Share, _Sweep, Source)
    factoring, loading, lower = (f.mode.equals(x) for x in (_FACTOR, _LOAD, _LOWER))
    solving, eliminates = f.mode.equals(_SOLVE) | f.mode.equals(_BACK), f.mode < _LOAD
    blocks = (f.steps + (WIDTH - 1)) // WIDTH
    with until_stopped(buffers) as wait_until, each_strip(share, task, tasks) as (item, number):

        def block(b: Value) -> tuple[Value, Value]:
            strip = f.factors.as_floats() + (item * f.factor_strips + b) * f.rows * ROW
            return strip, (f.steps - b * WIDTH).at_most(WIDTH)

        pivots, progress = f.pivots.as_integers() + item * f.steps, f.progress.as_integers() + item
        left, c = number * WIDTH, solving.choose(scratch, block(number)[0])
        with when(factoring | solving | loading):
            load_strip(source, item, left, f.rows, c)
            with when(eliminates), loop(0, solving.choose(blocks, number.at_most(blocks))) as b:
                wait_until(progress, b + 1)
                (strip, count), top = block(b), c + b * BLOCK
                with loop(b * WIDTH, b * WIDTH + count) as k:
                    _swap(c + k * ROW, c + pivots[k] * ROW)
                # The rows of the block one by one, and then all below it.
                with loop(1, count + 1) as i:
                    rows = (i < count).choose(i.like(1), f.rows - b * WIDTH - count)
                    subtract_product(top + i * ROW, strip + b * BLOCK + i * ROW, top, rows, i)
        with when(factoring & (number < blocks)):
            _factor_strip(c + number * BLOCK, f.rows - left, block(number)[1], pivots + left, left)
            publish(progress, number + 1)
        with when(solving), loop(0, blocks) as step:
            b = blocks - 1 - step
            strip, count = block(b)
            _substitute_back(strip + b * BLOCK, count, c + b * BLOCK)
            subtract_product(c, strip, c + b * BLOCK, b * WIDTH, count)
        with when(lower), loop(left + WIDTH, f.steps) as k:  # the swaps that came after this strip
            _swap(c + k * ROW, c + pivots[k] * ROW)
        with when(~(factoring | loading)):
            pitch, one = f.target_columns * 4, zero(item).w.like(1.0)
            target = f.target.as_floats() + item * f.target_rows * pitch + left * 4
            band = lower.choose(left + 1, -WIDTH), f.mode.equals(_UPPER).choose(left, f.rows)
            width = (f.target_columns - left).at_most(WIDTH)
            store_strip(c, f.target_rows, width, target, pitch, band)
            with when(lower), loop(0, width) as j:
                target[(left + j) * pitch + j * 4] = one


@Routine
def _sweep(fields: Pointer, buffers: Pointer, task: int, tasks: int, scratch: Pointer) -> int:
    return _visit(fields, buffers, task, tasks, scratch)


def _eliminate(
    a: Floats, b: Floats, *results: tuple[int, Floats], first: int = _FACTOR
) -> Integers:
    """Factor the stack `a`, fill each result by its mode, and return the pivot rows."""
    count, m, n, _ = a.shape
    k, factors = min(m, n), empty_strips(count, m, n)
    pivots, progress = np.empty((count, k), np.int64), np.zeros(count, np.int64)
    fields = m, k, factors.ctypes.data, factors.shape[1], pivots.ctypes.data, progress.ctypes.data
    program = program_for(cycles_for(count, m, n + results[0][1].shape[2], k // 2))
    for mode, target in ((first, a), *results):
        columns, source = target.shape[2], source_of(a if mode == first else b)
        cycles = cycles_for(count, m, columns, (k // 2, k, 0, 0, 0, k // 2)[mode])
        step = mode, *fields, target.ctypes.data, *target.shape[1:3], *source
        add_sweep(program, _sweep, count, columns, cycles, step, m * ROW)
        program.barrier()
    program.run()
    return pivots


def lu(a: Floats) -> tuple[Floats, Floats, Integers]:
    """L and U for a stack (count, m, n, 4), and the row that step k swapped with row k."""
    count, m, n, _ = a.shape
    lower, upper = np.empty((count, m, min(m, n), 4)), np.empty((count, min(m, n), n, 4))
    return lower, upper, _eliminate(a, a, (_UPPER, upper), (_LOWER, lower))


def solve(a: Floats, b: Floats | None) -> Floats:
    """a⁻¹ b for stacks of one length, or without `b` the inverses. A zero pivot gives NaN."""
    x = np.empty(a.shape if b is None else b.shape)
    _eliminate(a, a[:, :0, :0] if b is None else b, (_SOLVE, x))
    return x


def solve_upper(u: Floats, b: Floats) -> Floats:
    """u⁻¹ b for stacks of one length. What lies below the diagonal has no effect."""
    _eliminate(u, b, (_BACK, x := np.empty(b.shape)), first=_LOAD)
    return x


@kernel(reads(2, dtype=INT), writes(2, dtype=INT))
def _follow_swaps(pivots: Integers, places: Integers) -> None:
    for item in range(len(pivots)):
        for k in range(pivots.shape[1] - 1, -1, -1):
            other = pivots[item, k]
            places[item, k], places[item, other] = places[item, other], places[item, k]


def row_places(pivots: Integers, m: int) -> Integers:
    """For each of a matrix's m rows, the row of L U that it became."""
    _follow_swaps(pivots, places := np.tile(np.arange(m, dtype=np.int64), (len(pivots), 1)))
    return places
