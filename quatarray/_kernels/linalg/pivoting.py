"""The QR factorization of quaternion matrices with column pivoting, after Businger and Golub.

Each reflector takes the longest of the remaining columns, so it must reach all of them before the
next is made. It goes through them a strip at a time, and measures them while they are in cache.
LAPACK subtracts from the old norms instead, and has to watch for cancellation.
"""

from typing import Generic, NamedTuple

import numpy as np

from ..codegen import N, Pointer, Quat, Value, Variable, constant, first_lanes, loop, when, zeros
from ..runtime.jit import Floats, Integers
from ..runtime.program import Program, program_for
from ..runtime.steps import Task, step
from .householder import (
    Block,
    Reflectors,
    ReflectorStorage,
    equilibrate,
    make_reflector,
    reflector_at,
    storage_for,
)
from .schedule import LOAD, Steps, add_steps, each_step
from .strips import ROW, Layout, Source, Target, load_strip, source_of, store_strip

# Columns start at a size of about 1. They are measured times this, so that the squares of what
# remains of them do not underflow.
_MAGNIFIER = 2.0**480

_REFLECTORS, _SOURCE, _R, _ORDER, _WORK = range(5)  # the buffers of a run


class _Work(NamedTuple, Generic[N]):
    """For each item: the norms of its columns, their sizes, and the present reflector's vector."""

    items: N
    size: N  # floats


def _work_size(storage: ReflectorStorage[int]) -> int:
    return 2 * storage.strips * Quat.width + 4 * storage.length


def _swap(x: Pointer, y: Pointer) -> None:
    x[0], y[0] = y[0], x[0]


class _Matrix:
    """One matrix, in the strips of its reflectors. Each column is divided by its size."""

    def __init__(
        self,
        task: Task,
        work: _Work[Value],
        storage: ReflectorStorage[Value],
        source: Source[Value],
        item: Value,
    ) -> None:
        self.task = task
        self.storage = storage
        self.source = source
        self.item = item
        self.m = source.rows
        self.n = source.columns
        self.order = task.integers(constant(_ORDER)) + item * self.n
        self.norms = task.buffer(constant(_WORK)) + item * work.size  # below the finished rows
        self.sizes = self.norms + storage.strips * Quat.width
        # A copy with adjacent components, which threads can read while one writes to its strip.
        self.v = self.sizes + storage.strips * Quat.width

    def block(self, number: Value) -> Block:
        """A strip."""
        return Block(Quat, self.task, self.storage, self.item, number)

    def column(self, j: Value) -> Pointer:
        """Where column j starts. Its entries are `ROW` apart."""
        return reflector_at(Quat, self.task, self.storage, self.item, j)[0]

    def tau(self, k: Value) -> Pointer:
        """Where that of reflector k is."""
        return reflector_at(Quat, self.task, self.storage, self.item, k)[1]

    def _note_norms(self, block: Block, squares: Value) -> None:
        norms = squares.sqrt() * (1 / _MAGNIFIER) * self.sizes.load(block.first, Quat.width)
        self.norms.store(block.first, norms)

    def load(self, block: Block) -> None:
        """Copy a strip from the source, and measure it."""
        load_strip(Quat, self.task, self.source, self.item, block.first, self.m, block.strip)
        equilibrate(Quat, block.strip, self.m, self.sizes + block.first)
        squares = Variable(zeros(Quat.width))
        with loop(0, self.m) as i:
            squares.value += Quat.vector_at(block.strip + i * ROW).scaled(_MAGNIFIER).squared()
        self._note_norms(block, squares.value)
        with loop(block.first, (block.first + Quat.width).at_most(self.n)) as j:
            self.order[j] = j

    def bring_longest_to(self, k: Value) -> None:
        """Swap column k with the first of the longest from there on."""
        longest = Variable(k)
        with loop(k + 1, self.n) as j:
            longest.value = (self.norms[j] > self.norms[longest.value]).choose(j, longest.value)
        pivot = longest.value
        for table in (self.order, self.sizes):
            _swap(table + k, table + pivot)
        left, right = self.column(k), self.column(pivot)
        with loop(0, self.m * ROW, Quat.width) as offset:  # each component of each entry
            _swap(left + offset, right + offset)

    def make_reflector(self, k: Value) -> None:
        """Leave its vector below the diagonal of column k, and R's entry on it."""
        column = self.column(k)
        tau, beta, _ = make_reflector(Quat, column + k * ROW, ROW, Quat.width, self.m - k)
        tau.put(self.tau(k))
        with loop(k, self.m) as i:
            Quat.at(column + i * ROW).put(self.v + 4 * i, gap=1)
        column[k * ROW] = beta

    def reflect(self, block: Block, k: Value) -> None:
        """Turn a strip's columns C after k into C - v conj(τ) (v* C), and measure them."""
        products = Variable(Quat.zeros())
        with loop(k, self.m) as i:
            # With the sum apart from the product, a row waits for only one addition of the last.
            term = (
                Quat.at(self.v + 4 * i, gap=1).conj().times(Quat.vector_at(block.strip + i * ROW))
            )
            products.value = products.value.plus(term)
        later = ~first_lanes(k + 1 - block.first, Quat.width)
        y = Quat.at(self.tau(k)).conj().times(products.value).where(later)
        top = block.strip + k * ROW
        Quat.vector_at(top).minus(y).put(top)  # v starts with a 1
        squares = Variable(zeros(Quat.width))
        with loop(k + 1, self.m) as i:
            row = block.strip + i * ROW
            entries = Quat.vector_at(row).minus_product(Quat.at(self.v + 4 * i, gap=1), y)
            entries.put(row)
            squares.value += entries.scaled(_MAGNIFIER).squared()
        self._note_norms(block, squares.value)

    def finish(self, block: Block, r: Target[Value]) -> None:
        """Write a strip of R, and leave the reflectors as `Reflectors` takes them."""
        scales = self.sizes + block.first
        store_strip(Quat, self.task, block.strip, r, self.item, block.first, True, scales)
        with when(block.count > 0):
            block.replace_r()
            block.make_gram()


@step(Steps, _Work, ReflectorStorage, Source, Target)
def _factor(
    task: Task,
    steps: Steps[Value],
    work: _Work[Value],
    storage: ReflectorStorage[Value],
    source: Source[Value],
    r: Target[Value],
) -> None:
    """A step for each reflector, between one that loads and one that finishes."""
    with each_step(task, steps, work.items) as (item, k, share, shares):
        matrix = _Matrix(task, work, storage, source, item)
        reflects = (k != LOAD) & (k < storage.reflectors)
        with when(steps.makes_reflectors.truth() & reflects):
            matrix.bring_longest_to(k)
            matrix.make_reflector(k)
        # The shares take the strips in turn, so each keeps its own in its cache.
        with when(steps.updates), loop(share, storage.strips, shares) as number:
            block = matrix.block(number)
            with when(k == LOAD):
                matrix.load(block)
            with when(reflects & (k + 1 < block.first + Quat.width)):
                matrix.reflect(block, k)
            with when(k == storage.reflectors):
                matrix.finish(block, r)


def _add_factorization(
    program: Program, storage: ReflectorStorage[int], layout: Layout, rows: int
) -> None:
    shape = count, _, n, _ = layout[0]
    work = _Work(count, _work_size(storage))
    records = work, storage, source_of(_SOURCE, layout), Target(_R, rows, n)
    add_steps(program, _factor, records, shape, storage.reflectors + 1)


def triangularize_with_pivots(a: Floats, rows: int) -> tuple[Reflectors, Floats, Integers]:
    """Q, so many rows of R, and the order of the columns, for a stack of quaternion matrices."""
    count, m, n, _ = a.shape
    storage = storage_for(_REFLECTORS, m, min(m, n), n, 4)
    q = Reflectors(storage, count, 4)
    r = np.empty((count, rows, n, 4))
    order = np.empty((count, n), np.int64)
    if order.size:
        program = program_for(_add_factorization, storage, (a.shape, a.strides), rows)
        program.run(q.memory, a, r, order, np.empty((count, _work_size(storage))))
    return q, r, order
