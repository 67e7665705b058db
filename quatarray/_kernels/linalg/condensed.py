"""Condensed forms: the programs that run the steps of `two_sided.py`, on one thread or several."""

from typing import Generic, NamedTuple

import numpy as np

from ..codegen import ALGEBRAS, Algebra, N, Value, either, loop, when
from ..runtime import thresholds
from ..runtime.jit import Floats
from ..runtime.program import Program, program_for
from ..runtime.scratch import aligned_empty
from ..runtime.steps import Task, generic_step
from .householder import Reflectors, ReflectorStorage, add_grams, storage_for
from .strips import ROW, Layout, Source, cycles_for, source_of, strips_in
from .two_sided import LOAD, WORK_ROWS, Hessenberg, Matrices, Operands, Reduction

_CYCLES_PER_ENTRY = 8  # of a quaternion matrix, in one step

# The buffers of a run.
_SOURCE, _MATRICES, _BAND, _SIZES, _LEFT, _RIGHT = range(6)


class _Steps(NamedTuple, Generic[N]):
    """What one entry of the program does."""

    start: N
    stop: N
    makes_reflectors: N
    updates: N
    shares_rows: N  # if not, tasks share the items


@generic_step(_Steps, Matrices, Source, ReflectorStorage, ReflectorStorage)
def _condense(
    algebra: Algebra,
    form: type[Reduction],
    task: Task,
    steps: _Steps[Value],
    matrices: Matrices[Value],
    source: Source[Value],
    left: ReflectorStorage[Value],
    right: ReflectorStorage[Value],
) -> None:
    by_rows = steps.shares_rows
    start, stop = task.share(matrices.items)
    with (
        loop(by_rows.choose(0, start), by_rows.choose(matrices.items, stop)) as item,
        loop(steps.start, steps.stop) as k,
    ):
        matrix = form(algebra, task, Operands(matrices, source, left, right), item, k)
        with when(steps.makes_reflectors):
            for loading in either(k == LOAD):
                (matrix.load if loading else matrix.make_reflectors)()
        with when(steps.updates.truth() & (k + 1 < source.columns)):
            matrix.update(by_rows.choose(task.number, 0), by_rows.choose(task.total, 1))


def _storages(shape: tuple[int, ...], form: type[Reduction]) -> list[ReflectorStorage[int]]:
    """For the left and the right reflectors, or for those of a similarity."""
    _, m, n, parts = shape
    if form.is_similarity:
        return [storage_for(_LEFT, n, max(n - 1, 0), n, parts)]
    return [storage_for(_LEFT, m, n, n, parts), storage_for(_RIGHT, n, max(n - 1, 0), n, parts)]


def _quaternions_in(rows: int, columns: int, parts: int) -> int:
    """The quaternion entries that are as much work."""
    return rows * columns * parts**2 // 16


def _shares(shape: tuple[int, ...], workers: int) -> int:
    """Sharing rows must pay for the first half of the steps, which leave a quarter of the work."""
    count, m, n, parts = shape
    if count > 1 or workers == 1:
        return 1
    return max(1, min(workers, _quaternions_in(m, n, parts) // 4 // thresholds.ENTRIES_PER_SHARE))


def _add_steps(program: Program, layout: Layout, form: type[Reduction], vectors: bool) -> None:
    """Steps on much of one matrix are shared by rows. Others run on in one task for each item."""
    shape = count, m, n, parts = layout[0]
    algebra = ALGEBRAS[parts]
    shares = _shares(shape, program.workers)
    pitch = strips_in(n, parts) * algebra.width
    matrices = Matrices(_MATRICES, count, pitch, shares, _BAND, _SIZES)
    storages = _storages(shape, form)
    records = matrices, source_of(_SOURCE, layout), storages[0], storages[-1]

    def add(steps: _Steps[int], tasks: int) -> None:
        program.add(_condense(algebra, form), [steps, *records], tasks)
        program.barrier()

    k = LOAD
    while k < n:
        entries = _quaternions_in(m - k, n - k, parts)
        if shares > 1 and entries >= shares * thresholds.ENTRIES_PER_SHARE:
            add(_Steps(k, k + 1, makes_reflectors=True, updates=False, shares_rows=False), 1)
            add(_Steps(k, k + 1, makes_reflectors=False, updates=True, shares_rows=True), shares)
            k += 1
            continue
        run = min(n - k, 1 + thresholds.LONGEST_TASK // (_CYCLES_PER_ENTRY * entries + 1))
        steps = _Steps(k, k + run, makes_reflectors=True, updates=True, shares_rows=False)
        add(steps, program.tasks_for(count, cycles_for(shape, 2 * run)))
        k += run
    program.interruptible |= cycles_for(shape, n) > thresholds.LONGEST_TASK
    for storage in storages if vectors else []:
        add_grams(program, storage, count, parts)


class Condensed(NamedTuple):
    """Matrices as Q B P* times their sizes. A similarity has P = Q."""

    q: Reflectors
    p: Reflectors
    band: Floats  # (count, 2, n): the diagonal of B, and the one above or below it, which are real
    sizes: Floats  # (count, 1): powers of two


def _reduce(a: Floats, form: type[Reduction], vectors: bool) -> tuple[Condensed, Floats]:
    """Also the rows that were reduced, each matrix's flat and followed by its work."""
    count, m, n, parts = a.shape
    reflectors = [Reflectors(storage, count, parts) for storage in _storages(a.shape, form)]
    q, p = reflectors[0], reflectors[-1]
    result = Condensed(q, p, np.zeros((count, 2, n)), np.empty((count, 1)))
    if not count * n:
        return result, np.empty(0)
    program = program_for(_add_steps, (a.shape, a.strides), form, vectors)
    rows = m + WORK_ROWS + _shares(a.shape, program.workers)
    matrices = aligned_empty(count * rows * strips_in(n, parts) * ROW)
    for x in reflectors:
        x.memory.fill(0.0)
    program.run(a, matrices, result.band, result.sizes, q.memory, p.memory)
    return result, matrices


def condense(a: Floats, form: type[Reduction], vectors: bool) -> Condensed:
    """Of a stack that is not wide. Q and P can be used only if `vectors`."""
    return _reduce(a, form, vectors)[0]


def hessenberg(a: Floats, with_q: bool = True) -> tuple[Floats, ...]:
    """H, whose subdiagonal is real, and Q with a = Q H Q*, for quaternions of size about 1."""
    count, n = a.shape[:2]
    (q, _, band, _), matrices = _reduce(a, Hessenberg, with_q)
    h = np.empty(a.shape)
    if h.size:
        rows = matrices.reshape(count, -1, 4, strips_in(n) * ROW // 4)
        h[...] = rows[:, :n, :, :n].swapaxes(2, 3)
    h[:, np.tri(n, k=-1, dtype=bool)] = 0.0
    k = np.arange(n - 1)
    h[:, k + 1, k, 0] = band[:, 1, :-1]
    return (h, q.columns(n)) if with_q else (h,)
