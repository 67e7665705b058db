"""Quaternion Householder reflectors: the QR factorization, and products with its Q.

LAPACK on the complex adjoint loses the quaternion structure of its vectors whenever values repeat
or cluster. Reflections in quaternion arithmetic cannot, and they take half the work.

A reflector is H = I - v τ v*, with LAPACK's conventions. Those of one strip are applied together,
by two products of strips and their Gram matrix. Vectors must be scaled to about 1.
"""

from typing import Generic, NamedTuple

import numpy as np

from ..codegen.quaternions import WIDTH, Quat, QuatVariable, zero
from ..codegen.simd import Pointer
from ..codegen.values import N, Number, Value, Variable, generated, loop, records, when
from ..runtime.jit import Floats, Routine
from ..runtime.program import publish, until_stopped
from ..runtime.scratch import aligned_empty
from .strips import (
    BLOCK,
    ROW,
    Share,
    Source,
    add_sweep,
    adjoint_product,
    binade,
    cycles_for,
    each_strip,
    empty_strips,
    largest_part,
    load_strip,
    program_for,
    source_of,
    store_strip,
    strips_in,
    subtract_product,
)

_APPLY, _FACTOR, _GRAM = range(3)


def make_reflector(x: Value, step: Number, gap: Number, count: Value) -> tuple[Quat, Value, Quat]:
    """Turn `count` entries into the v for which H* x = β e1.

    Returns τ, the real β, and the right factor that took x to v below its first entry.
    """
    alpha, nought = Quat.at(x, gap), zero(count)
    scale, tail, again = Variable(nought.w.like(1.0)), Variable(nought.w), Variable(count.like(1))
    with loop(0, count.like(2)) as attempt, when(again.value.nonzero()):
        scale.value = attempt.nonzero().choose(nought.w.like(2.0**500), 1.0)  # against underflow
        tail.value = alpha._replace(w=nought.w).scaled(scale.value).squared()
        with loop(1, count) as i:
            tail.value += Quat.at(x + i * step, gap).scaled(scale.value).squared()
        again.value = (tail.value + alpha.w * alpha.w < 1e-200).choose(count.like(1), 0)
    first, needed = alpha.scaled(scale.value), tail.value > 1e-290
    beta = -(tail.value + first.w * first.w).sqrt().copysign(first.w)
    pivot = first._replace(w=first.w - beta)
    down = pivot.conj().scaled(1 / pivot.squared()).scaled(scale.value).where(needed)
    with loop(1, count) as i:
        Quat.at(x + i * step, gap).times(down).put(x + i * step, gap)
    Quat.real(nought.w.like(1.0)).put(x, gap)
    return pivot.scaled(-1 / beta).where(needed), needed.choose(beta / scale.value, alpha.w), down


def _apply_block(
    v: Value, gram: Value, tau: Value, count: Value, c: Value, rows: Value, adjoint: Value, y: Value
) -> None:
    """c = H c, or H* c, for the product H of `count` reflectors. `y` has room for a block."""
    adjoint_product(y, v, c, count, rows)
    with loop(0, count) as step:
        j = adjoint.choose(step, count - 1 - step)
        first, row = adjoint.choose(j.like(0), j + 1), y + j * ROW
        subtract_product(row, gram + j * ROW + first, y + first * ROW, j.like(1), step, tall=False)
        factor = Quat.at(tau + j * 4, 1)
        factor.conj().where(adjoint, factor).times(Quat.vector_at(row)).put(row)
    subtract_product(c, v, y, rows, count)


def _factor_strip(c: Value, rows: Value, count: Value, tau: Value, betas: Value) -> None:
    """Leave `count` reflectors below the diagonal, R above it, and R's diagonal in `betas`."""
    with loop(0, count) as j:
        top = c + j * ROW
        factor, betas[j], _ = make_reflector(top + j, ROW, WIDTH, rows - j)
        factor.put(tau + j * 4, 1)
        total = QuatVariable(zero(j, WIDTH))
        with loop(0, rows - j) as i:
            row = top + i * ROW
            total.value = total.value.plus_product(Quat.at(row + j), Quat.vector_at(row), conj="a")
        step = factor.conj().times(total.value).where(~(j + 1).first_lanes(WIDTH))
        with loop(0, rows - j) as i:
            row = top + i * ROW
            Quat.vector_at(row).plus_product(Quat.at(row + j), step, -1).put(row)


def _equilibrate(c: Value, rows: Value, sizes: Value) -> None:
    """Divide each column of a strip by the power of two that brings it to about 1, and note those.

    If A = Q R then A D = Q (R D), so no column need underflow for the sake of a larger one.
    """
    largest = Variable(rows.zeros(WIDTH))
    with loop(0, rows) as i:
        largest.value = largest.value.at_least(largest_part(Quat.vector_at(c + i * ROW)))
    size = binade(largest.value)
    sizes.store(0, size)
    scale = 1 / size
    with loop(0, rows) as i:
        Quat.vector_at(c + i * ROW).scaled(scale).put(c + i * ROW)


class _Sweep(NamedTuple, Generic[N]):
    mode: N
    rows: N
    reflectors: N
    vectors: N
    vector_strips: N
    grams: N
    tau: N
    progress: N
    target: N
    target_rows: N
    target_columns: N


@generated
def _visit(fields: Value, buffers: Value, task: Value, tasks: Value, scratch: Value) -> None:
    share, f, source = records(fields, Share, _Sweep, Source)
    factoring, blocks = f.mode.equals(_FACTOR), (f.reflectors + (WIDTH - 1)) // WIDTH
    with until_stopped(buffers) as wait_until, each_strip(share, task, tasks) as (item, number):

        def block(b: Value) -> tuple[Value, Value, Value, Value]:
            index = item * f.vector_strips + b
            v = f.vectors.as_floats() + index * f.rows * ROW + b * BLOCK
            tau = f.tau.as_floats() + (item * f.reflectors + b * WIDTH) * 4
            count = (f.reflectors - b * WIDTH).at_most(WIDTH)
            return v, f.grams.as_floats() + index * BLOCK, tau, count

        left, progress = number * WIDTH, f.progress.as_integers() + item
        v, gram, tau, count = block(number)
        with when(f.mode < _GRAM):
            # Scratch has room for a block, the columns' sizes and a strip.
            sizes = scratch + BLOCK
            c = factoring.choose(v + number * -BLOCK, sizes + ROW)
            load_strip(source, item, left, f.rows, c)
            _equilibrate(c, f.rows, sizes)
            # Later reflectors leave the columns of an identity matrix alone.
            used = factoring.choose(number, source.rows.nonzero().choose(blocks, number + 1))
            used = used.at_most(blocks)
            with loop(0, used) as step:
                b = factoring.choose(step, used - 1 - step)
                with when(factoring):
                    wait_until(progress, b + 1)
                _apply_block(*block(b), c + b * BLOCK, f.rows - b * WIDTH, factoring, scratch)
            with when(factoring):
                _factor_strip(v, f.rows - left, count, tau, scratch)
                with loop(0, count) as j:
                    v[j * (ROW + 1)] = scratch[j]
            pitch = f.target_columns * 4
            target = f.target.as_floats() + item * f.target_rows * pitch + left * 4
            band = left.like(-WIDTH), factoring.choose(left, f.rows)
            width = (f.target_columns - left).at_most(WIDTH)
            store_strip(c, f.target_rows, width, target, pitch, band, sizes)
        with when(f.mode.nonzero() & (count > 0)):
            with when(factoring), loop(0, count) as j, loop(0, j + 1) as i:
                Quat.real(i.equals(j).choose(zero(i).w.like(1.0), 0.0)).put(v + i * ROW + j)
            adjoint_product(gram, v, v, count, f.rows - left)
            with when(factoring):
                publish(progress, number + 1)


@Routine
def _sweep(fields: Pointer, buffers: Pointer, task: int, tasks: int, scratch: Pointer) -> int:
    return _visit(fields, buffers, task, tasks, scratch)


class Reflectors:
    """For each of `count` matrices, the product Q of some reflectors of this length."""

    def __init__(self, count: int, length: int, reflectors: int, columns: int) -> None:
        self.vectors, self.tau = (
            empty_strips(count, length, columns),
            np.zeros((count, reflectors, 4)),
        )
        self._grams = aligned_empty(count * strips_in(columns) * BLOCK)
        self._has_grams = False

    def _run(self, mode: int, x: Floats, target: Floats) -> None:
        (count, strips, rows), reflectors = self.vectors.shape[:3], self.tau.shape[1]
        progress, columns = np.zeros(count, np.int64), target.shape[2]
        addresses = (y.ctypes.data for y in (self._grams, self.tau, progress, target))
        fields = rows, reflectors, self.vectors.ctypes.data, strips, *addresses, *target.shape[1:3]
        program = program_for(cycles := cycles_for(count, rows, columns, reflectors))
        source, scratch = source_of(x), BLOCK + ROW + rows * ROW
        if mode == _APPLY and not self._has_grams:
            work = cycles_for(count, rows, reflectors, WIDTH)
            add_sweep(program, _sweep, count, reflectors, work, (_GRAM, *fields, *source), scratch)
            program.barrier()
        add_sweep(program, _sweep, count, columns, cycles, (mode, *fields, *source), scratch)
        program.run()
        self._has_grams = True

    def times(self, corner: Floats, columns: int) -> Floats:
        """Q times so many columns of an identity matrix with `corner` at its top left.

        That is (count, rows, rows, 1 or 4).
        """
        count, _, rows = self.vectors.shape[:3]
        self._run(_APPLY, corner, result := np.empty((count, rows, columns, 4)))
        return result

    def columns(self, count: int) -> Floats:
        """The first columns of Q."""
        return self.times(np.empty((len(self.tau), 0, 0, 1)), count)


def triangularize(a: Floats, rows: int) -> tuple[Reflectors, Floats]:
    """Q and so many rows of R, for a stack (count, m, n, 4)."""
    count, m, n, _ = a.shape
    q, r = Reflectors(count, m, min(m, n), n), np.empty((count, rows, n, 4))
    q._run(_FACTOR, a, r)
    return q, r
