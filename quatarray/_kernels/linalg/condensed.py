"""Condensed forms: the programs that run the steps of `two_sided.py`, on one thread or several."""

from typing import NamedTuple

import numpy as np

from ..codegen import ALGEBRAS, Algebra, Value, either, when
from ..runtime.jit import Floats
from ..runtime.program import Program, program_for
from ..runtime.scratch import aligned_empty
from ..runtime.steps import Task, generic_step
from .householder import Reflectors, ReflectorStorage, add_grams, storage_for
from .schedule import LOAD, Steps, add_steps, count_shares, each_step
from .strips import ROW, Layout, Source, source_of, strips_in
from .two_sided import WORK_ROWS, Hessenberg, Matrices, Operands, Reduction

# The buffers of a run.
_SOURCE, _MATRICES, _BAND, _SIZES, _LEFT, _RIGHT = range(6)


@generic_step(Steps, Matrices, Source, ReflectorStorage, ReflectorStorage)
def _condense(
    algebra: Algebra,
    form: type[Reduction],
    task: Task,
    steps: Steps[Value],
    matrices: Matrices[Value],
    source: Source[Value],
    left: ReflectorStorage[Value],
    right: ReflectorStorage[Value],
) -> None:
    with each_step(task, steps, matrices.items) as (item, k, share, shares):
        matrix = form(algebra, task, Operands(matrices, source, left, right), item, k)
        with when(steps.makes_reflectors):
            for loading in either(k == LOAD):
                (matrix.load if loading else matrix.make_reflectors)()
        with when(steps.updates.truth() & (k + 1 < source.columns)):
            matrix.update(share, shares)


def _storages(shape: tuple[int, ...], form: type[Reduction]) -> list[ReflectorStorage[int]]:
    """For the left and the right reflectors, or for those of a similarity."""
    _, m, n, parts = shape
    if form.is_similarity:
        return [storage_for(_LEFT, n, max(n - 1, 0), n, parts)]
    return [storage_for(_LEFT, m, n, n, parts), storage_for(_RIGHT, n, max(n - 1, 0), n, parts)]


def _add_reduction(program: Program, layout: Layout, form: type[Reduction], vectors: bool) -> None:
    shape = count, _, n, parts = layout[0]
    algebra = ALGEBRAS[parts]
    shares = count_shares(shape, program.workers)
    pitch = strips_in(n, parts) * algebra.width
    matrices = Matrices(_MATRICES, count, pitch, shares, _BAND, _SIZES)
    storages = _storages(shape, form)
    records = matrices, source_of(_SOURCE, layout), storages[0], storages[-1]
    add_steps(program, _condense(algebra, form), records, shape, n)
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
    program = program_for(_add_reduction, (a.shape, a.strides), form, vectors)
    rows = m + WORK_ROWS + count_shares(a.shape, program.workers)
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
