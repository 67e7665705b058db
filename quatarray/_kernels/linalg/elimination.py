"""The LU factorization with partial pivoting in any of the algebras, and solutions from it.

L and U share the strips of the matrix, with L's unit diagonal left out. A row swap is applied only
to its own strip and later ones, so each strip of L has its rows in the order of its own time.
Equal rows cancel exactly, because every entry takes its terms in the same order.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple

import numpy as np

from ..codegen import (
    ALGEBRAS,
    Algebra,
    N,
    Number,
    Pointer,
    Value,
    Variable,
    ceil_div,
    first_lanes,
    loop,
    on_stack,
    when,
)
from ..runtime.jit import INT, Floats, Integers, kernel, reads, writes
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
    binade,
    each_strip,
    load_strip,
    source_of,
    store_strip,
    strips_in,
    subtract_product,
)

_IDENTITY = np.empty((1, 0, 0, 1))  # as a `Source`


class _Factors(NamedTuple, Generic[N]):
    """A stack's factors, finished or not."""

    buffer: N
    rows: N
    strips: N  # in one matrix
    steps: N  # of elimination: the shorter side, or 0 for a matrix that is triangular already
    pivots: N  # the buffer of the row that each step swapped with its own
    progress: N  # its buffer


class _Matrix:
    """One item of `_Factors`."""

    def __init__(self, algebra: Algebra, task: Task, factors: _Factors[Value], item: Value) -> None:
        self.algebra = algebra
        self.rows = factors.rows
        self.steps = factors.steps
        self.blocks = ceil_div(factors.steps, algebra.width)  # strips in which there are steps
        self.pivots = task.integers(factors.pivots) + item * factors.steps
        self.progress = task.integers(factors.progress) + item
        self._start = task.buffer(factors.buffer) + item * factors.strips * factors.rows * ROW

    def strip(self, number: Value) -> Pointer:
        return self._start + number * self.rows * ROW

    def steps_in(self, number: Value) -> Value:
        return (self.steps - number * self.algebra.width).at_most(self.algebra.width)

    def swap_rows(self, c: Pointer, start: Value, stop: Value) -> None:
        """Repeat the swaps of these steps in the strip `c`."""
        with loop(start, stop) as k:
            places = c + k * ROW, c + self.pivots[k] * ROW
            first, second = map(self.algebra.vector_at, places)
            first.put(places[1])
            second.put(places[0])

    def undo_swaps(self, c: Pointer, start: Value, stop: Value) -> None:
        """The inverse of `swap_rows`."""
        with loop(0, stop - start) as done:
            self.swap_rows(c, stop - 1 - done, stop - done)

    def origin(self, row: Value) -> Value:
        """Where this row of the factors was in the matrix."""
        place = Variable(row)
        with loop(0, row + 1) as done:  # later steps leave it alone
            k = row - done
            other = (place.value == self.pivots[k]).choose(k, place.value)
            place.value = (place.value == k).choose(self.pivots[k], other)
        return place.value

    def eliminate(
        self, c: Pointer, start: Number, stop: Value, wait_until: Callable[[Pointer, Value], None]
    ) -> None:
        """Apply the steps of these strips to the strip `c`, as each is finished."""
        with loop(start, stop) as b:
            wait_until(self.progress, b + 1)
            first = b * self.algebra.width
            count = self.steps_in(b)
            self.swap_rows(c, first, first + count)
            top = c + first * ROW
            lower = self.strip(b) + first * ROW
            # The rows of the diagonal block one by one, and then all the rows below it at once.
            with loop(1, count + 1) as i:
                rows = (i < count).choose(1, self.rows - first - count)
                subtract_product(self.algebra, top + i * ROW, lower + i * ROW, top, rows, i)


def _find_pivot(
    algebra: Algebra, column: Pointer, start: Value, stop: Value
) -> tuple[Value, Value]:
    """The row of the largest entry, and a power of two that brings it to about 1."""
    size = Variable(0.0)
    with loop(start, stop) as i:
        size.value = size.value.at_least(algebra.at(column + i * ROW).largest_part())
    scale = 1 / binade(size.value)  # so that the squares neither overflow nor underflow
    largest = Variable(0.0)
    best = Variable(start)
    with loop(start, stop) as i:
        squared = algebra.at(column + i * ROW).scaled(scale).squared()
        larger = squared > largest.value
        largest.value = larger.choose(squared, largest.value)
        best.value = larger.choose(i, best.value)
    return best.value, scale


def _factor_strip(matrix: _Matrix, number: Value) -> None:
    """Do the steps of one strip, to which all earlier ones have been applied."""
    algebra = matrix.algebra
    strip = matrix.strip(number)
    with loop(0, matrix.steps_in(number)) as j:
        k = number * algebra.width + j
        matrix.pivots[k], scale = _find_pivot(algebra, strip + j, k, matrix.rows)
        matrix.swap_rows(strip, k, k + 1)
        upper = algebra.vector_at(strip + k * ROW)
        pivot = algebra.at(strip + k * ROW + j).scaled(scale)
        # Rounded as the numerators are, so an entry that equals the pivot has the multiplier 1.
        squared = pivot.rounded_times(pivot.conj()).w
        later = ~first_lanes(j + 1, algebra.width)
        own = ~later & ~first_lanes(j, algebra.width)
        with when(squared != 0), loop(k + 1, matrix.rows) as i:
            row = strip + i * ROW
            multiplier = algebra.at(row + j).scaled(scale).rounded_times(pivot.conj()).over(squared)
            entries = algebra.vector_at(row)
            entries = entries.minus_product(multiplier, upper).where(later, entries)
            multiplier.where(own, entries).put(row)


@generic_step(Share, _Factors, Source)
def _factor(
    algebra: Algebra, task: Task, share: Share[Value], factors: _Factors[Value], a: Source[Value]
) -> None:
    with task.until_stopped() as wait_until, each_strip(task, share) as (item, number):
        matrix = _Matrix(algebra, task, factors, item)
        strip = matrix.strip(number)
        load_strip(algebra, task, a, item, number * algebra.width, matrix.rows, strip)
        matrix.eliminate(strip, 0, number.at_most(matrix.blocks), wait_until)
        with when(number < matrix.blocks):
            _factor_strip(matrix, number)
            matrix.progress.release(number + 1)


def _substitute_back(algebra: Algebra, u: Pointer, count: Value, x: Pointer) -> None:
    """x = u⁻¹ x for an upper triangular block."""
    with loop(0, count) as solved:
        j = count - 1 - solved
        row = x + j * ROW
        diagonal = u + j * (ROW + 1)
        subtract_product(algebra, row, diagonal + 1, row + ROW, 1, solved)
        scale = 1 / binade(algebra.at(diagonal).largest_part())
        pivot = algebra.at(diagonal).scaled(scale)
        pivot.conj().times(algebra.vector_at(row)).over(pivot.squared()).scaled(scale).put(row)


@generic_step(Share, _Factors, Source, Target)
def _solve(
    algebra: Algebra,
    task: Task,
    share: Share[Value],
    factors: _Factors[Value],
    b: Source[Value],
    x: Target[Value],
) -> None:
    columns = on_stack(int, algebra.width)  # of x, for each lane
    with task.until_stopped() as wait_until, each_strip(task, share) as (item, number):
        matrix = _Matrix(algebra, task, factors, item)
        c = task.scratch
        left = number * algebra.width
        load_strip(algebra, task, b, item, left, matrix.rows, c)
        # For an inverse, take those columns of the identity that the row swaps bring to this
        # strip's diagonal. Earlier strips of L do nothing to them, which saves a quarter of all.
        inverting = b.rows == 0
        with when(inverting):
            matrix.undo_swaps(c, left, left + matrix.steps_in(number))
        with loop(0, (x.columns - left).at_most(algebra.width)) as j:
            columns[j] = left + j
            with when(inverting):
                columns[j] = matrix.origin(left + j)
        matrix.eliminate(c, inverting.choose(number, 0), matrix.blocks, wait_until)
        with loop(0, factors.strips) as solved:
            block = factors.strips - 1 - solved
            upper = matrix.strip(block)
            first = block * algebra.width
            count = (matrix.rows - first).at_most(algebra.width)
            _substitute_back(algebra, upper + first * ROW, count, c + first * ROW)
            subtract_product(algebra, c, upper, c + first * ROW, first, count)
        store_strip(algebra, task, c, x, item, left, columns=columns)


@generic_step(Share, _Factors, Target, Target)
def _separate(
    algebra: Algebra,
    task: Task,
    share: Share[Value],
    factors: _Factors[Value],
    lower: Target[Value],
    upper: Target[Value],
) -> None:
    with each_strip(task, share) as (item, number):
        matrix = _Matrix(algebra, task, factors, item)
        strip = matrix.strip(number)
        left = number * algebra.width
        store_strip(algebra, task, strip, upper, item, left, upper=True)
        # The swaps that came after this strip.
        matrix.swap_rows(strip, left + algebra.width, matrix.steps)
        with loop(0, matrix.steps_in(number)) as j, loop(0, left + j + 1) as i:
            algebra.real((i == left + j).choose(1.0, 0.0)).put(strip + i * ROW + j)
        store_strip(algebra, task, strip, lower, item, left)


def _add_factoring(program: Program, a: Layout, steps: int) -> _Factors[int]:
    """Buffers 0 to 3 are the stack and its `_workspace`."""
    shape = _, m, n, parts = a[0]
    factors = _Factors(
        buffer=1, rows=m, strips=strips_in(n, parts), steps=steps, pivots=2, progress=3
    )
    depth = steps // 2  # on average, a column takes half the steps
    add_on_strips(program, _factor(ALGEBRAS[parts]), [factors, source_of(0, a)], shape, depth=depth)
    program.barrier()
    return factors


def _workspace(a: Floats, steps: int) -> tuple[Floats, Integers, Integers]:
    """The strips, pivots and progress of `_Factors`."""
    count, m, n, parts = a.shape
    strips = aligned_empty(count * strips_in(n, parts) * m * ROW)
    return strips, np.empty((count, steps), np.int64), np.zeros(count, np.int64)


def _add_lu(program: Program, a: Layout) -> None:
    shape = _, m, n, parts = a[0]
    k = min(m, n)
    factors = _add_factoring(program, a, k)
    add_on_strips(
        program,
        _separate(ALGEBRAS[parts]),
        [factors, Target(4, m, k), Target(5, k, n)],
        shape,
        depth=0,
    )


def lu(a: Floats) -> tuple[Floats, Floats, Integers]:
    """L and U for a stack, and the row that step k swapped with row k."""
    count, m, n, parts = a.shape
    k = min(m, n)
    lower, upper = np.empty((count, m, k, parts)), np.empty((count, k, n, parts))
    strips, pivots, progress = _workspace(a, k)
    program_for(_add_lu, (a.shape, a.strides)).run(a, strips, pivots, progress, lower, upper)
    return lower, upper, pivots


def _add_solving(program: Program, a: Layout, steps: int, *sides: Layout) -> None:
    """From buffer 4 on come the right-hand sides, and then their solutions."""
    count, n, _, parts = a[0]
    factors = _add_factoring(program, a, steps)
    for number, b in enumerate(sides):
        columns = n if b[0] == _IDENTITY.shape else b[0][2]
        add_on_strips(
            program,
            _solve(ALGEBRAS[parts]),
            [factors, source_of(4 + number, b), Target(4 + len(sides) + number, n, columns)],
            (count, n, columns, parts),
            depth=(n + steps) // 2,
            scratch=n * ROW,
        )


def _solutions(a: Floats, steps: int, sides: tuple[Floats, ...]) -> list[Floats]:
    solutions = [np.empty(a.shape if b is _IDENTITY else (len(a), *b.shape[1:])) for b in sides]
    layouts = [(b.shape, b.strides) for b in sides]
    program = program_for(_add_solving, (a.shape, a.strides), steps, *layouts)
    program.run(a, *_workspace(a, steps), *sides, *solutions)
    return solutions


def solve(a: Floats, *sides: Floats) -> list[Floats]:
    """a⁻¹ b for each stack b, which is as long as `a` or has one item. A zero pivot gives NaN."""
    return _solutions(a, a.shape[1], sides)


def invert(a: Floats) -> Floats:
    """As `solve`, for the identity."""
    return _solutions(a, a.shape[1], (_IDENTITY,))[0]


def solve_upper(u: Floats, b: Floats) -> Floats:
    """As `solve`. What lies below the diagonal of `u` has no effect."""
    return _solutions(u, 0, (b,))[0]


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
