"""Quaternion Householder reflectors: the QR factorization, and products with its Q.

LAPACK on the complex adjoint loses the quaternion structure of its vectors whenever values repeat
or cluster. Reflections in quaternion arithmetic cannot, and they take half the work.

A reflector is H = I - v τ v*, with LAPACK's conventions: v starts with a 1 on the diagonal, and has
zeros above it. The reflectors of one strip V are applied together, as C - V Y. Y comes from V* C by
a substitution with the Gram matrix V* V, which stands in for LAPACK's triangular factor T.
"""

from typing import Generic, NamedTuple

import numpy as np

from ..codegen import (
    WIDTH,
    N,
    Number,
    Pointer,
    Quat,
    Value,
    Variable,
    ceil_div,
    constant,
    first_lanes,
    floats_at,
    integers_at,
    loop,
    repeating,
    when,
    zeros,
)
from ..runtime.jit import Floats
from ..runtime.scratch import aligned_empty
from ..runtime.steps import Task, step
from .strips import (
    BLOCK,
    ROW,
    Share,
    Source,
    Target,
    add_on_strips,
    adjoint_product,
    binade,
    cycles_for,
    each_strip,
    empty_strips,
    load_strip,
    program_for,
    source_of,
    store_strip,
    strips_in,
    subtract_product,
    target_of,
)

# Beside a matrix of size about 1, a vector whose squared norm is below `_SMALL` is measured again
# after scaling by `_MAGNIFIER`. A tail whose squared norm is even then `_NEGLIGIBLE` counts as 0.
_SMALL = 1e-200
_MAGNIFIER = 2.0**500
_NEGLIGIBLE = 1e-290


class Reflector(NamedTuple):
    """What `make_reflector` finds besides v."""

    tau: Quat
    beta: Value
    factor: Quat  # below its first entry, v is x times this


def make_reflector(x: Pointer, step: Number, gap: Number, count: Value) -> Reflector:
    """Turn `count` entries, `step` apart, into the v for which H* x = β e1 with a real β."""
    alpha = Quat.at(x, gap)
    scale = Variable(0.0)  # until the first attempt
    tail = Variable(0.0)  # the squared norm of all but the real part of the first entry

    def must_measure() -> Value:
        is_small = tail.value + alpha.w * alpha.w < _SMALL
        return (scale.value == 0) | ((scale.value == 1) & is_small)

    with repeating(must_measure):
        scale.value = (scale.value == 0).choose(1.0, _MAGNIFIER)
        tail.value = alpha._replace(w=constant(0.0)).scaled(scale.value).squared()
        with loop(1, count) as i:
            tail.value += Quat.at(x + i * step, gap).scaled(scale.value).squared()
    needed = ~(tail.value <= _NEGLIGIBLE)  # a NaN must spread
    first = alpha.scaled(scale.value)
    beta = -(tail.value + first.w * first.w).sqrt().copysign(first.w)
    pivot = first._replace(w=first.w - beta)
    factor = pivot.conj().scaled(1 / pivot.squared()).scaled(scale.value).where(needed)
    with loop(1, count) as i:
        Quat.at(x + i * step, gap).times(factor).put(x + i * step, gap)
    Quat.real(1.0).put(x, gap)
    tau = pivot.scaled(-1 / beta).where(needed)
    return Reflector(tau, needed.choose(beta / scale.value, alpha.w), factor)


class _Stack(NamedTuple, Generic[N]):
    """`Reflectors` as a step sees them."""

    vectors: N
    rows: N
    strips: N  # in one matrix
    reflectors: N  # likewise
    grams: N
    tau: N


class _Block:
    """The reflectors of one strip, from their diagonal block down."""

    def __init__(self, stack: _Stack[Value], item: Value, number: Value) -> None:
        index = item * stack.strips + number
        self.strip = floats_at(stack.vectors) + index * stack.rows * ROW
        self.v = self.strip + number * BLOCK
        self.rows = stack.rows - number * WIDTH
        self.count = (stack.reflectors - number * WIDTH).at_most(WIDTH)
        self.gram = floats_at(stack.grams) + index * BLOCK
        self.tau = floats_at(stack.tau) + (item * stack.reflectors + number * WIDTH) * 4

    def factor(self, betas: Pointer) -> None:
        """Make the reflectors of the strip's columns. R is left on and above the diagonal."""
        with loop(0, self.count) as j:
            top = self.v + j * ROW
            tau, betas[j], _ = make_reflector(top + j, ROW, WIDTH, self.rows - j)
            tau.put(self.tau + j * 4, gap=1)
            # The later columns C become C - v conj(τ) (v* C).
            products = Variable(Quat.zeros())
            with loop(0, self.rows - j) as i:
                row = top + i * ROW
                entry = Quat.at(row + j)
                products.value = products.value.plus_product(entry, Quat.vector_at(row), conj="a")
            y = tau.conj().times(products.value).where(~first_lanes(j + 1, WIDTH))
            with loop(0, self.rows - j) as i:
                row = top + i * ROW
                Quat.vector_at(row).minus_product(Quat.at(row + j), y).put(row)
        with loop(0, self.count) as j:
            self.v[j * (ROW + 1)] = betas[j]

    def make_gram(self) -> None:
        """Put the vectors' ones and zeros in the place of R, and multiply them."""
        with loop(0, self.count) as j, loop(0, j + 1) as i:
            Quat.real((i == j).choose(1.0, 0.0)).put(self.v + i * ROW + j)
        adjoint_product(self.gram, self.v, self.v, self.count, self.rows)

    def apply(self, c: Pointer, adjoint: Value, y: Pointer) -> None:
        """c = H c, or H* c, for the product H of the reflectors. `y` has room for a block."""
        adjoint_product(y, self.v, c, self.count, self.rows)
        # H* takes the reflectors from the first to the last, and H from the last to the first.
        with loop(0, self.count) as done:
            j = adjoint.choose(done, self.count - 1 - done)
            first = adjoint.choose(0, j + 1)  # of the rows that are done
            row = y + j * ROW
            subtract_product(row, self.gram + j * ROW + first, y + first * ROW, 1, done)
            tau = Quat.at(self.tau + j * 4, gap=1)
            tau.conj().where(adjoint, tau).times(Quat.vector_at(row)).put(row)
        subtract_product(c, self.v, y, self.rows, self.count)


def _equilibrate(c: Pointer, rows: Value, sizes: Pointer) -> None:
    """Divide each column of a strip by the power of two that brings it to about 1, and note those.

    If A = Q R then A D = Q (R D), so no column need underflow for the sake of a larger one.
    """
    largest = Variable(zeros(WIDTH))
    with loop(0, rows) as i:
        largest.value = largest.value.at_least(Quat.vector_at(c + i * ROW).largest_part())
    size = binade(largest.value)
    sizes.store(0, size)
    scale = 1 / size
    with loop(0, rows) as i:
        Quat.vector_at(c + i * ROW).scaled(scale).put(c + i * ROW)


class _Job(NamedTuple, Generic[N]):
    factoring: N  # if so, the target is R with source = Q R, and else it is Q times the source
    progress: N


@step(Share, _Job, _Stack, Source, Target)
def _reflect(
    task: Task,
    share: Share[Value],
    job: _Job[Value],
    stack: _Stack[Value],
    source: Source[Value],
    target: Target[Value],
) -> None:
    """Both jobs apply blocks of reflectors to a strip, and one routine compiles that only once."""
    factoring = job.factoring.truth()
    blocks = ceil_div(stack.reflectors, WIDTH)
    y = task.scratch
    sizes = y + BLOCK
    with task.until_stopped() as wait_until, each_strip(task, share) as (item, number):
        own = _Block(stack, item, number)
        progress = integers_at(job.progress) + item
        c = own.strip.where(factoring, sizes + ROW)
        load_strip(source, item, number * WIDTH, stack.rows, c)
        _equilibrate(c, stack.rows, sizes)
        # Later reflectors leave the columns of an identity matrix as they are.
        for_product = (source.rows == 0).choose(number + 1, blocks)
        used = factoring.choose(number, for_product).at_most(blocks)
        with loop(0, used) as done:
            b = factoring.choose(done, used - 1 - done)
            with when(factoring):
                wait_until(progress, b + 1)
            _Block(stack, item, b).apply(c + b * BLOCK, factoring, y)
        with when(factoring):
            own.factor(betas=y)
        store_strip(c, target, item, number * WIDTH, upper=factoring, scales=sizes)
        with when(factoring & (own.count > 0)):
            own.make_gram()
            progress.release(number + 1)


@step(Share, _Stack)
def _make_grams(task: Task, share: Share[Value], stack: _Stack[Value]) -> None:
    with each_strip(task, share) as (item, number):
        block = _Block(stack, item, number)
        adjoint_product(block.gram, block.v, block.v, block.count, block.rows)


class Reflectors:
    """For each of `count` matrices, the product Q of some reflectors of this length."""

    def __init__(self, count: int, length: int, reflectors: int, columns: int) -> None:
        self.vectors = empty_strips(count, length, columns)
        self.tau = np.zeros((count, reflectors, 4))
        self._grams = aligned_empty(count * strips_in(columns) * BLOCK)
        self._has_grams = False

    def _run(self, source: Floats, target: Floats, factoring: bool) -> None:
        count, strips, rows = self.vectors.shape[:3]
        reflectors = self.tau.shape[1]
        columns = target.shape[2]
        stack = _Stack(
            vectors=self.vectors.ctypes.data,
            rows=rows,
            strips=strips,
            reflectors=reflectors,
            grams=self._grams.ctypes.data,
            tau=self.tau.ctypes.data,
        )
        cycles = cycles_for(count, rows, columns, reflectors)
        program = program_for(cycles)
        if not (factoring or self._has_grams):
            work = cycles_for(count, rows, reflectors, WIDTH)
            add_on_strips(
                program, _make_grams, [stack], count=count, columns=reflectors, cycles=work
            )
            program.barrier()
        progress = np.zeros(count, np.int64)
        records = _Job(factoring, progress.ctypes.data), stack, source_of(source), target_of(target)
        scratch = BLOCK + ROW + rows * ROW  # for Y, the columns' sizes and a strip
        add_on_strips(
            program, _reflect, records, count=count, columns=columns, cycles=cycles, scratch=scratch
        )
        program.run()
        self._has_grams = True

    def times(self, corner: Floats, columns: int) -> Floats:
        """Q times so many columns of an identity matrix with `corner` at its top left.

        That is (count, rows, rows, 1 or 4).
        """
        count, _, rows = self.vectors.shape[:3]
        result = np.empty((count, rows, columns, 4))
        self._run(corner, result, factoring=False)
        return result

    def columns(self, count: int) -> Floats:
        """The first columns of Q."""
        return self.times(np.empty((len(self.tau), 0, 0, 1)), count)


def triangularize(a: Floats, rows: int) -> tuple[Reflectors, Floats]:
    """Q and so many rows of R, for a stack (count, m, n, 4)."""
    count, m, n, _ = a.shape
    q = Reflectors(count, m, min(m, n), n)
    r = np.empty((count, rows, n, 4))
    q._run(a, r, factoring=True)
    return q, r
