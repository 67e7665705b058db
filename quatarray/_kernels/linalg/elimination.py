"""The LU factorization with partial pivoting in quaternion arithmetic, and solutions from it.

L and U share the strips of the matrix, with L's unit diagonal left out. A row swap is applied only
to its own strip and later ones, so each strip of L has its rows in the order of its own time.
Equal rows cancel exactly, because every entry takes its terms in the same order.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple

import numpy as np

from ..codegen import (
    WIDTH,
    N,
    Pointer,
    Quat,
    Value,
    Variable,
    ceil_div,
    first_lanes,
    floats_at,
    integers_at,
    loop,
    when,
)
from ..runtime.jit import INT, Floats, Integers, kernel, reads, writes
from ..runtime.steps import Step, Task, step
from .strips import (
    BLOCK,
    ROW,
    Share,
    Source,
    Target,
    add_on_strips,
    binade,
    cycles_for,
    each_strip,
    empty_strips,
    load_strip,
    program_for,
    source_of,
    store_strip,
    subtract_product,
    target_of,
)


class _Factors(NamedTuple, Generic[N]):
    """A stack's factors, finished or not."""

    address: N
    rows: N
    strips: N  # in one matrix
    steps: N  # of elimination: the shorter side, or 0 for a matrix that is triangular already
    pivots: N  # the row that each step swapped with its own
    progress: N


class _Matrix:
    """One item of `_Factors`."""

    def __init__(self, factors: _Factors[Value], item: Value) -> None:
        self.rows = factors.rows
        self.steps = factors.steps
        self.blocks = ceil_div(factors.steps, WIDTH)  # strips in which there are steps
        self.pivots = integers_at(factors.pivots) + item * factors.steps
        self.progress = integers_at(factors.progress) + item
        self._start = floats_at(factors.address) + item * factors.strips * factors.rows * ROW

    def strip(self, number: Value) -> Pointer:
        return self._start + number * self.rows * ROW

    def steps_in(self, number: Value) -> Value:
        return (self.steps - number * WIDTH).at_most(WIDTH)

    def swap_rows(self, c: Pointer, start: Value, stop: Value) -> None:
        """Repeat the swaps of these steps in the strip `c`."""
        with loop(start, stop) as k:
            _swap(c + k * ROW, c + self.pivots[k] * ROW)

    def eliminate(
        self, c: Pointer, blocks: Value, wait_until: Callable[[Pointer, Value], None]
    ) -> None:
        """Apply the steps of the first so many strips to the strip `c`, as each is finished."""
        with loop(0, blocks) as b:
            wait_until(self.progress, b + 1)
            count = self.steps_in(b)
            self.swap_rows(c, b * WIDTH, b * WIDTH + count)
            top = c + b * BLOCK
            lower = self.strip(b) + b * BLOCK
            # The rows of the diagonal block one by one, and then all the rows below it at once.
            with loop(1, count + 1) as i:
                rows = (i < count).choose(1, self.rows - b * WIDTH - count)
                subtract_product(top + i * ROW, lower + i * ROW, top, rows, i)


def _swap(a: Pointer, b: Pointer) -> None:
    first, second = Quat.vector_at(a), Quat.vector_at(b)
    first.put(b)
    second.put(a)


def _find_pivot(column: Pointer, start: Value, stop: Value) -> tuple[Value, Value]:
    """The row of the largest entry, and a power of two that brings it to about 1."""
    size = Variable(0.0)
    with loop(start, stop) as i:
        size.value = size.value.at_least(Quat.at(column + i * ROW).largest_part())
    scale = 1 / binade(size.value)  # so that the squares neither overflow nor underflow
    largest = Variable(0.0)
    best = Variable(start)
    with loop(start, stop) as i:
        squared = Quat.at(column + i * ROW).scaled(scale).squared()
        larger = squared > largest.value
        largest.value = larger.choose(squared, largest.value)
        best.value = larger.choose(i, best.value)
    return best.value, scale


def _factor_strip(matrix: _Matrix, number: Value) -> None:
    """Do the steps of one strip, to which all earlier ones have been applied."""
    strip = matrix.strip(number)
    with loop(0, matrix.steps_in(number)) as j:
        k = number * WIDTH + j
        matrix.pivots[k], scale = _find_pivot(strip + j, k, matrix.rows)
        matrix.swap_rows(strip, k, k + 1)
        upper = Quat.vector_at(strip + k * ROW)
        pivot = Quat.at(strip + k * ROW + j).scaled(scale)
        # Rounded as the numerators are, so an entry that equals the pivot has the multiplier 1.
        squared = pivot.rounded_times(pivot.conj()).w
        later = ~first_lanes(j + 1, WIDTH)
        own = ~later & ~first_lanes(j, WIDTH)
        with when(squared != 0), loop(k + 1, matrix.rows) as i:
            row = strip + i * ROW
            multiplier = Quat.at(row + j).scaled(scale).rounded_times(pivot.conj()).over(squared)
            entries = Quat.vector_at(row)
            entries = entries.minus_product(multiplier, upper).where(later, entries)
            multiplier.where(own, entries).put(row)


@step(Share, _Factors, Source)
def _factor(task: Task, share: Share[Value], factors: _Factors[Value], a: Source[Value]) -> None:
    with task.until_stopped() as wait_until, each_strip(task, share) as (item, number):
        matrix = _Matrix(factors, item)
        strip = matrix.strip(number)
        load_strip(a, item, number * WIDTH, matrix.rows, strip)
        matrix.eliminate(strip, number.at_most(matrix.blocks), wait_until)
        with when(number < matrix.blocks):
            _factor_strip(matrix, number)
            matrix.progress.release(number + 1)


def _substitute_back(u: Pointer, count: Value, x: Pointer) -> None:
    """x = u⁻¹ x for an upper triangular block."""
    with loop(0, count) as solved:
        j = count - 1 - solved
        row = x + j * ROW
        diagonal = u + j * (ROW + 1)
        subtract_product(row, diagonal + 1, row + ROW, 1, solved)
        scale = 1 / binade(Quat.at(diagonal).largest_part())
        pivot = Quat.at(diagonal).scaled(scale)
        pivot.conj().times(Quat.vector_at(row)).over(pivot.squared()).scaled(scale).put(row)


@step(Share, _Factors, Source, Target)
def _solve(
    task: Task, share: Share[Value], factors: _Factors[Value], b: Source[Value], x: Target[Value]
) -> None:
    with task.until_stopped() as wait_until, each_strip(task, share) as (item, number):
        matrix = _Matrix(factors, item)
        c = task.scratch
        load_strip(b, item, number * WIDTH, matrix.rows, c)
        matrix.eliminate(c, matrix.blocks, wait_until)
        with loop(0, factors.strips) as solved:
            block = factors.strips - 1 - solved
            upper = matrix.strip(block)
            count = (matrix.rows - block * WIDTH).at_most(WIDTH)
            _substitute_back(upper + block * BLOCK, count, c + block * BLOCK)
            subtract_product(c, upper, c + block * BLOCK, block * WIDTH, count)
        store_strip(c, x, item, number * WIDTH)


@step(Share, _Factors, Target, Target)
def _separate(
    task: Task,
    share: Share[Value],
    factors: _Factors[Value],
    lower: Target[Value],
    upper: Target[Value],
) -> None:
    with each_strip(task, share) as (item, number):
        matrix = _Matrix(factors, item)
        strip = matrix.strip(number)
        left = number * WIDTH
        store_strip(strip, upper, item, left, upper=True)
        matrix.swap_rows(strip, left + WIDTH, matrix.steps)  # those that came after this strip
        with loop(0, matrix.steps_in(number)) as j, loop(0, left + j + 1) as i:
            Quat.real((i == left + j).choose(1.0, 0.0)).put(strip + i * ROW + j)
        store_strip(strip, lower, item, left)


def _factor_and_then(
    a: Floats, steps: int, then: Step, *records: tuple[int, ...], columns: int, depth: int
) -> Integers:
    """Factor the stack `a`, run another step on so many columns, and return the pivot rows.

    `depth` is the number of eliminations that each of those columns takes.
    """
    count, m, n, _ = a.shape
    strips = empty_strips(count, m, n)
    pivots = np.empty((count, steps), np.int64)
    progress = np.zeros(count, np.int64)
    factors = _Factors(
        strips.ctypes.data, m, strips.shape[1], steps, pivots.ctypes.data, progress.ctypes.data
    )
    program = program_for(cycles_for(count, m, n + columns, min(m, n) // 2))
    cycles = cycles_for(count, m, n, steps // 2)  # on average, a column takes half the steps
    add_on_strips(program, _factor, [factors, source_of(a)], count=count, columns=n, cycles=cycles)
    program.barrier()
    cycles = cycles_for(count, m, columns, depth)
    add_on_strips(
        program,
        then,
        [factors, *records],
        count=count,
        columns=columns,
        cycles=cycles,
        scratch=m * ROW,
    )
    program.run()
    return pivots


def lu(a: Floats) -> tuple[Floats, Floats, Integers]:
    """L and U for a stack (count, m, n, 4), and the row that step k swapped with row k."""
    count, m, n, _ = a.shape
    k = min(m, n)
    lower, upper = np.empty((count, m, k, 4)), np.empty((count, k, n, 4))
    targets = target_of(lower), target_of(upper)
    return lower, upper, _factor_and_then(a, k, _separate, *targets, columns=n, depth=0)


def solve(a: Floats, b: Floats | None) -> Floats:
    """a⁻¹ b for stacks of one length, or without `b` the inverses. A zero pivot gives NaN."""
    n = a.shape[1]
    x = np.empty(a.shape if b is None else b.shape)
    right = source_of(a[:, :0, :0] if b is None else b)  # an empty corner leaves the identity
    _factor_and_then(a, n, _solve, right, target_of(x), columns=x.shape[2], depth=n)
    return x


def solve_upper(u: Floats, b: Floats) -> Floats:
    """u⁻¹ b for stacks of one length. What lies below the diagonal has no effect."""
    x = np.empty(b.shape)
    depth = u.shape[1] // 2
    _factor_and_then(u, 0, _solve, source_of(b), target_of(x), columns=x.shape[2], depth=depth)
    return x


@kernel(reads(2, dtype=INT), writes(2, dtype=INT))
def _undo_swaps(pivots: Integers, places: Integers) -> None:
    for item in range(len(pivots)):
        for k in range(pivots.shape[1] - 1, -1, -1):
            other = pivots[item, k]
            places[item, k], places[item, other] = places[item, other], places[item, k]


def row_places(pivots: Integers, m: int) -> Integers:
    """For each of a matrix's m rows, the row of L U that it became."""
    places = np.tile(np.arange(m, dtype=np.int64), (len(pivots), 1))
    _undo_swaps(pivots, places)
    return places
