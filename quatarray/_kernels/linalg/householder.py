"""Householder reflectors in any of the algebras: the QR factorization, and products with its Q.

LAPACK on the complex adjoint loses the quaternion structure of its vectors whenever values repeat
or cluster. Reflections in quaternion arithmetic cannot, and they take half the work.

A reflector is H = I - v τ v*, with LAPACK's conventions: v starts with a 1 on the diagonal, and has
zeros above it. The reflectors of one strip V are applied together, as C - V Y. Y comes from V* C by
a substitution with the Gram matrix V* V, which stands in for LAPACK's triangular factor T.
"""

import functools
from typing import Generic, NamedTuple

import numpy as np

from ..codegen import (
    ALGEBRAS,
    HEIGHT,
    Algebra,
    Hypercomplex,
    N,
    Number,
    Pointer,
    Value,
    Variable,
    ceil_div,
    first_lanes,
    loop,
    repeating,
    when,
    zeros,
)
from ..runtime.jit import Floats
from ..runtime.program import Program, program_for
from ..runtime.scratch import aligned_empty
from ..runtime.steps import Task, generic_step
from .strips import (
    ROW,
    Layout,
    Shape,
    Share,
    Source,
    Target,
    add_on_strips,
    adjoint_product,
    binade,
    each_strip,
    load_strip,
    source_of,
    store_strip,
    strips_in,
    subtract_product,
)

# Beside a matrix of size about 1, a vector whose squared norm is below `_SMALL` is measured again
# after scaling by `_MAGNIFIER`. A tail whose squared norm is even then `_NEGLIGIBLE` counts as 0.
_SMALL = 1e-200
_MAGNIFIER = 2.0**500
_NEGLIGIBLE = 1e-290


class Reflector(NamedTuple):
    """What `make_reflector` finds besides v."""

    tau: Hypercomplex
    beta: Value
    factor: Hypercomplex  # below its first entry, v is x times this


def make_reflector(
    algebra: Algebra, x: Pointer, step: Number, gap: Number, count: Value
) -> Reflector:
    """Turn `count` entries, `step` apart, into the v for which H* x = β e1 with a real β."""
    alpha = algebra.at(x, gap)
    scale = Variable(0.0)  # until the first attempt
    tail = Variable(0.0)  # the squared norm of all but the real part of the first entry

    def must_measure() -> Value:
        is_small = tail.value + alpha.w * alpha.w < _SMALL
        return (scale.value == 0) | ((scale.value == 1) & is_small)

    with repeating(must_measure):
        scale.value = (scale.value == 0).choose(1.0, _MAGNIFIER)
        tail.value = alpha.with_real(0.0).scaled(scale.value).squared()
        with loop(1, count) as i:
            tail.value += algebra.at(x + i * step, gap).scaled(scale.value).squared()
    needed = ~(tail.value <= _NEGLIGIBLE)  # a NaN must spread
    first = alpha.scaled(scale.value)
    beta = -(tail.value + first.w * first.w).sqrt().copysign(first.w)
    pivot = first.with_real(first.w - beta)
    factor = pivot.conj().scaled(1 / pivot.squared()).scaled(scale.value).where(needed)
    with loop(1, count) as i:
        algebra.at(x + i * step, gap).times(factor).put(x + i * step, gap)
    algebra.real(1.0).put(x, gap)
    tau = pivot.scaled(-1 / beta).where(needed)
    return Reflector(tau, needed.choose(beta / scale.value, alpha.w), factor)


class ReflectorStorage(NamedTuple, Generic[N]):
    """Where `Reflectors` are. In each strip, a row of τ and the Gram matrix follow the vectors."""

    buffer: N
    length: N  # of a vector
    reflectors: N  # for one matrix
    strips: N  # likewise
    size: N  # floats in a strip


@functools.lru_cache(maxsize=64)
def storage_for(
    buffer: int, length: int, reflectors: int, columns: int, parts: int
) -> ReflectorStorage[int]:
    """For strips with so many columns in all, the first of which hold the vectors."""
    gram_rows = min(-(-reflectors // HEIGHT) * HEIGHT, ALGEBRAS[parts].width)
    size = (length + 1 + gram_rows) * ROW
    return ReflectorStorage(buffer, length, reflectors, strips_in(columns, parts), size)


class Block:
    """The reflectors of one strip, from their diagonal block down."""

    def __init__(
        self,
        algebra: Algebra,
        task: Task,
        storage: ReflectorStorage[Value],
        item: Value,
        number: Value,
    ) -> None:
        self.algebra = algebra
        self.first = number * algebra.width
        self.strip = task.buffer(storage.buffer) + (item * storage.strips + number) * storage.size
        self.v = self.strip + self.first * ROW
        self.rows = storage.length - self.first
        self.count = (storage.reflectors - self.first).at_most(algebra.width)
        self.tau = self.strip + storage.length * ROW
        self.gram = self.tau + ROW

    def factor(self, betas: Pointer) -> None:
        """Make the reflectors of the strip's columns. R is left on and above the diagonal."""
        algebra = self.algebra
        with loop(0, self.count) as j:
            top = self.v + j * ROW
            tau, betas[j], _ = make_reflector(algebra, top + j, ROW, algebra.width, self.rows - j)
            tau.put(self.tau + j)
            # The later columns C become C - v conj(τ) (v* C).
            products = Variable(algebra.zeros())
            with loop(0, self.rows - j) as i:
                row = top + i * ROW
                entries = algebra.vector_at(row)
                products.value = products.value.plus_product(algebra.at(row + j), entries, conj="a")
            y = tau.conj().times(products.value).where(~first_lanes(j + 1, algebra.width))
            with loop(0, self.rows - j) as i:
                row = top + i * ROW
                algebra.vector_at(row).minus_product(algebra.at(row + j), y).put(row)
        with loop(0, self.count) as j:
            self.v[j * (ROW + 1)] = betas[j]

    def replace_r(self) -> None:
        """Put the vectors' ones and zeros in its place."""
        with loop(0, self.count) as j, loop(0, j + 1) as i:
            self.algebra.real((i == j).choose(1.0, 0.0)).put(self.v + i * ROW + j)

    def make_gram(self) -> None:
        """Multiply the vectors."""
        adjoint_product(self.algebra, self.gram, self.v, self.v, self.count, self.rows)

    def apply(self, strip: Pointer, adjoint: Value, y: Pointer) -> None:
        """Multiply a strip by the reflectors' product H, or by H*. `y` has room for a square."""
        algebra = self.algebra
        c = strip + self.first * ROW
        adjoint_product(algebra, y, self.v, c, self.count, self.rows)
        # H* takes the reflectors from the first to the last, and H from the last to the first.
        with loop(0, self.count) as done:
            j = adjoint.choose(done, self.count - 1 - done)
            first = adjoint.choose(0, j + 1)  # of the rows that are done
            row = y + j * ROW
            subtract_product(algebra, row, self.gram + j * ROW + first, y + first * ROW, 1, done)
            tau = algebra.at(self.tau + j)
            tau.conj().where(adjoint, tau).times(algebra.vector_at(row)).put(row)
        subtract_product(algebra, c, self.v, y, self.rows, self.count)


def reflector_at(
    algebra: Algebra, task: Task, storage: ReflectorStorage[Value], item: Value, k: Value
) -> tuple[Pointer, Pointer]:
    """Where column k of the strips starts, whose entries are `ROW` apart, and where its τ is."""
    block = Block(algebra, task, storage, item, k // algebra.width)
    return block.strip + k % algebra.width, block.tau + k % algebra.width


def equilibrate(algebra: Algebra, c: Pointer, rows: Value, sizes: Pointer) -> None:
    """Divide each column of a strip by the power of two that brings it to about 1, and note those.

    If A = Q R then A D = Q (R D), so no column need underflow for the sake of a larger one.
    """
    largest = Variable(zeros(algebra.width))
    with loop(0, rows) as i:
        largest.value = largest.value.at_least(algebra.vector_at(c + i * ROW).largest_part())
    size = binade(largest.value)
    sizes.store(0, size)
    scale = 1 / size
    with loop(0, rows) as i:
        algebra.vector_at(c + i * ROW).scaled(scale).put(c + i * ROW)


class _Job(NamedTuple, Generic[N]):
    factoring: N  # if so, the target is R with source = Q R, and else it is Q times the source
    progress: N  # its buffer, if factoring


@generic_step(Share, _Job, ReflectorStorage, Source, Target)
def _reflect(
    algebra: Algebra,
    task: Task,
    share: Share[Value],
    job: _Job[Value],
    storage: ReflectorStorage[Value],
    source: Source[Value],
    target: Target[Value],
) -> None:
    """Both jobs apply blocks of reflectors to a strip, and one routine compiles that only once."""
    factoring = job.factoring.truth()
    blocks = ceil_div(storage.reflectors, algebra.width)
    y = task.scratch
    sizes = y + algebra.width * ROW
    with task.until_stopped() as wait_until, each_strip(task, share) as (item, number):
        own = Block(algebra, task, storage, item, number)
        progress = task.integers(job.progress) + item
        c = own.strip.where(factoring, sizes + ROW)
        load_strip(algebra, task, source, item, own.first, storage.length, c)
        equilibrate(algebra, c, storage.length, sizes)
        # Later reflectors leave the columns of an identity matrix as they are.
        for_product = (source.rows == 0).choose(number + 1, blocks)
        used = factoring.choose(number, for_product).at_most(blocks)
        with loop(0, used) as done:
            b = factoring.choose(done, used - 1 - done)
            with when(factoring):
                wait_until(progress, b + 1)
            Block(algebra, task, storage, item, b).apply(c, factoring, y)
        with when(factoring):
            own.factor(betas=y)
        store_strip(algebra, task, c, target, item, own.first, upper=factoring, scales=sizes)
        with when(factoring & (own.count > 0)):
            own.replace_r()
            own.make_gram()
            progress.release(number + 1)


def _add_reflections(
    program: Program, storage: ReflectorStorage[int], source: Layout, target: Shape, factoring: bool
) -> None:
    """Its run takes the reflectors' memory, the source, the target, and if factoring progress."""
    count, rows, columns, parts = target
    algebra = ALGEBRAS[parts]
    job = _Job(factoring, progress=3 if factoring else 0)
    add_on_strips(
        program,
        _reflect(algebra),
        [job, storage._replace(buffer=0), source_of(1, source), Target(2, rows, columns)],
        (count, storage.length, columns, parts),
        depth=storage.reflectors,
        scratch=(algebra.width + 1 + storage.length) * ROW,  # for Y, the columns' sizes and a strip
    )


@generic_step(Share, ReflectorStorage)
def _make_grams(
    algebra: Algebra, task: Task, share: Share[Value], storage: ReflectorStorage[Value]
) -> None:
    with each_strip(task, share) as (item, number):
        Block(algebra, task, storage, item, number).make_gram()


def add_grams(program: Program, storage: ReflectorStorage[int], count: int, parts: int) -> None:
    """Add the step that finishes reflectors of which there are only the vectors and τ."""
    algebra = ALGEBRAS[parts]
    shape = count, storage.length, storage.reflectors, parts
    add_on_strips(program, _make_grams(algebra), [storage], shape, depth=algebra.width)


class Reflectors:
    """For each of `count` matrices, the product Q of some reflectors."""

    def __init__(self, storage: ReflectorStorage[int], count: int, parts: int) -> None:
        self.memory = aligned_empty(count * storage.strips * storage.size)
        self._storage = storage
        self._count = count
        self._parts = parts

    def times(self, corner: Floats, columns: int) -> Floats:
        """Q times so many columns of an identity matrix with `corner` at its top left.

        That is a stack which is real or in Q's algebra. It is square, or has all the columns.
        """
        shape = self._count, self._storage.length, columns, self._parts
        result = np.empty(shape)
        layout = corner.shape, corner.strides
        program = program_for(_add_reflections, self._storage, layout, shape, False)
        program.run(self.memory, corner, result)
        return result

    def columns(self, count: int) -> Floats:
        """The first columns of Q."""
        return self.times(np.empty((self._count, 0, 0, 1)), count)


def triangularize(a: Floats, rows: int) -> tuple[Reflectors, Floats]:
    """Q and so many rows of R, for a stack."""
    count, m, n, parts = a.shape
    storage = storage_for(0, m, min(m, n), n, parts)
    q = Reflectors(storage, count, parts)
    r = np.empty((count, rows, n, parts))
    program = program_for(_add_reflections, storage, (a.shape, a.strides), r.shape, True)
    program.run(q.memory, a, r, np.zeros(count, np.int64))
    return q, r
