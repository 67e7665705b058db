"""Reflections from both sides, which leave a real bidiagonal, or a Hessenberg matrix.

A step reads the matrix once. While a row is in cache it takes the left reflector and the right one,
and adds to the sums that the next left one needs. Threads share the rows. The matrix is stored as
(rows, 4, pitch), so that vectors run along its rows.
"""

import math
import operator
from typing import Generic, NamedTuple

import numpy as np

from ..codegen.quaternions import WIDTH, Quat, QuatVariable, zero
from ..codegen.simd import Pointer
from ..codegen.values import N, Value, generated, loop, records, when
from ..runtime import thresholds
from ..runtime.jit import Floats, Routine
from ..runtime.scratch import aligned_empty
from .householder import Reflectors, make_reflector
from .strips import ROW, Source, cycles_for, program_for, source_of, strips_in

BIDIAGONAL, TRIDIAGONAL, HESSENBERG = range(3)


class _Steps(NamedTuple, Generic[N]):
    first: N  # step -1 loads the matrix
    last: N
    reflects: N  # whether to make each step's reflectors
    sweeps: N  # and to apply them
    shared: N  # if so, tasks share the rows, and else the items


class _Stack(NamedTuple, Generic[N]):
    form: N
    items: N
    pitch: N
    matrices: N  # each followed by the rows w, u and the sums of each part
    parts: N
    left: N
    left_tau: N
    right: N
    right_tau: N
    band: N
    scales: N


class _Item:
    """One matrix at step k."""

    def __init__(self, f: _Stack[Value], source: Source[Value], item: Value, k: Value) -> None:
        self.f, self.source, self.item, self.k = f, source, item, k
        self.m, self.n, self.pitch = source.rows, source.columns, f.pitch
        self.square = f.form.nonzero()
        self.top = self.square.choose(k + 1, k)  # the left reflector's first row
        self._start = f.matrices.as_floats() + item * (self.m + 2 + f.parts) * f.pitch * 4
        self.w, self.u = self.row(self.m), self.row(self.m + 1)
        self.first = (k + 1) // WIDTH * WIDTH

    def row(self, i: Value) -> Value:
        return self._start + i * self.pitch * 4

    def vector(self, strips: Value, length: Value, column: Value) -> Value:
        """A reflector, whose entries are `ROW` apart."""
        number = column // WIDTH
        index = self.item * ((self.n + (WIDTH - 1)) // WIDTH) + number
        return strips.as_floats() + index * length * ROW + (column - number * WIDTH)

    def tau(self, address: Value, count: Value) -> Value:
        return address.as_floats() + (self.item * count + self.k) * 4

    def reflect(self) -> None:
        """Make both reflectors, and w, the row of which the left one subtracts multiples."""
        f, k, m, n, pitch, top = self.f, self.k, self.m, self.n, self.pitch, self.top
        band, row = f.band.as_floats() + self.item * n * 2 + k, self.row(top)
        with when(self.square):
            band[0] = self.row(k)[k]
        with when(top < m):
            v = self.vector(f.left, m, k)
            tau, beta, down = make_reflector(v + top * ROW, ROW, WIDTH, m - top)
            tau.put(self.tau(f.left_tau, self.square.choose(n - 1, n)), 1)
            band[self.square.choose(n, 0)] = beta
            with loop(self.first, pitch, WIDTH) as j:
                sums, entries = QuatVariable(zero(j, WIDTH)), Quat.vector_at(row + j, pitch)
                with loop(0, f.parts) as part:
                    sums.value = sums.value.plus(Quat.vector_at(self.row(m + 2 + part) + j, pitch))
                later = ~(k + 1 - j).first_lanes(WIDTH)
                w = tau.conj().times(entries.plus_product(down, sums.value, conj="a")).where(later)
                w.put(self.w + j, pitch)
                entries.plus(w.map(operator.neg)).conj().where(later).put(self.u + j, pitch)
            with when(self.square), loop(top, n) as j:
                Quat.at(v + j * ROW).put(self.u + j, pitch)
            with when(~self.square & (k + 1 < n)):
                tau, band[n], _ = make_reflector(self.u + k + 1, 1, pitch, n - k - 1)
                tau.put(self.tau(f.right_tau, n - 1), 1)
                v = self.vector(f.right, n, k)
                with loop(k + 1, n) as j:
                    Quat.at(self.u + j, pitch).put(v + j * ROW)

    def _load(self, i: Value) -> None:
        source, row = self.source, self.row(i)
        scale = self.f.scales.as_floats()[self.item]
        start = source.address.as_floats() + self.item * source.item_step + i * source.row_step
        with loop(self.n // WIDTH * WIDTH, self.pitch, WIDTH) as j:
            zero(i, WIDTH).put(row + j, self.pitch)
        with loop(0, self.n) as j:
            entry = Quat.at(start + j * source.column_step, source.component_step)
            entry.scaled(scale).put(row + j, self.pitch)

    def sweep(self, part: Value, parts: Value) -> None:
        """Apply the reflectors to a share of the rows."""
        f, k, m, n, pitch = self.f, self.k, self.m, self.n, self.pitch
        sums, loading, nought = self.row(m + 2 + part), k < 0, zero(k)
        # A task that has all rows clears every part's sums, and at the start also w and u.
        cleared = parts.equals(1).choose(f.parts, 1)
        with loop(loading.choose(k.like(-2), 0), cleared) as r, loop(self.first, pitch, WIDTH) as j:
            zero(k, WIDTH).put(sums + r * pitch * 4 + j, pitch)
        tau, following = QuatVariable(nought), self.vector(f.left, m, k + 1)
        with when(~loading):
            tau.value = Quat.at(self.tau(f.right_tau, n - 1), 1)
        v = self.vector(f.left, m, k.at_least(0))
        top = f.form.equals(HESSENBERG).choose(k.like(0), k + 1)
        with loop(top + (m - top) * part // parts, top + (m - top) * (part + 1) // parts) as i:
            row, dot = self.row(i), QuatVariable(zero(i, WIDTH))
            with when(loading):
                self._load(i)
            factor = Quat.at(v + i * ROW).where(~loading)
            with loop(loading.choose(pitch, self.first), pitch, WIDTH) as j:
                entries = Quat.vector_at(row + j, pitch)
                entries = entries.plus_product(factor, Quat.vector_at(self.w + j, pitch), -1)
                entries.put(row + j, pitch)
                dot.value = dot.value.plus_product(entries, Quat.vector_at(self.u + j, pitch))
            y = dot.value.map(lambda lanes: lanes.fold(operator.add)).times(tau.value)
            x = Quat.at(row + k + 1, pitch).plus(y.map(operator.neg))
            x.where(i > self.top).put(following + i * ROW)
            x = x.where(i > self.top + 1)
            with loop(self.first, pitch, WIDTH) as j:
                entries = Quat.vector_at(row + j, pitch)
                entries = entries.plus_product(y, Quat.vector_at(self.u + j, pitch), -1, "b")
                entries.put(row + j, pitch)
                total = Quat.vector_at(sums + j, pitch).plus_product(x, entries, conj="a")
                total.put(sums + j, pitch)


@generated
def _visit(fields: Value, task: Value, tasks: Value) -> None:
    steps, f, source = records(fields, _Steps, _Stack, Source)
    shared = steps.shared.nonzero()
    first = shared.choose(task.like(0), f.items * task // tasks)
    with (
        loop(first, shared.choose(f.items, f.items * (task + 1) // tasks)) as item,
        loop(steps.first, steps.last) as k,
    ):
        matrix = _Item(f, source, item, k)
        with when(steps.reflects.nonzero() & (k >= 0)):
            matrix.reflect()
        with when(steps.sweeps.nonzero() & (k + 1 < source.columns)):
            matrix.sweep(shared.choose(task, 0), shared.choose(tasks, 1))


@Routine
def _reduce(fields: Pointer, buffers: Pointer, task: int, tasks: int, scratch: Pointer) -> int:
    return _visit(fields, task, tasks)


class Reduced(NamedTuple):
    """The scaled matrices as Q B P*."""

    q: Reflectors
    p: Reflectors
    band: Floats  # (count, 2, n): the diagonal of B, and the one above or below it
    rest: Floats  # (count, m, n, 4): for HESSENBERG, B on and above its diagonal


def reduce(a: Floats, scales: Floats, form: int) -> Reduced:
    """Of a stack (count, m, n, 4) with m ≥ n, which `scales` bring to about 1.

    The square forms have P = Q, and TRIDIAGONAL needs a Hermitian matrix.
    """
    count, m, n, _ = a.shape
    q = Reflectors(count, m, max(n - 1, 0) if form else n, n)
    p = q if form else Reflectors(count, n, max(n - 1, 0), n)
    q.vectors[...] = p.vectors[...] = 0.0
    program = program_for(cycles_for(count, m, n, 2 * n))
    parts = max(1, min(program.workers, m * n // thresholds.ENTRIES_PER_SWEEP // 4))
    parts = parts if count == 1 else 1
    pitch = strips_in(n) * WIDTH
    shape = count, m + 2 + parts, 4, pitch
    matrices = aligned_empty(math.prod(shape)).reshape(shape)
    band = np.zeros((count, 2, n))
    scales = np.ascontiguousarray(scales)
    arrays = (x.ctypes.data for x in (q.vectors, q.tau, p.vectors, p.tau, band, scales))
    fields = form, count, pitch, matrices.ctypes.data, parts, *arrays, *source_of(a)

    def add(steps: _Steps[int], tasks: int) -> None:
        program.add(_reduce, (*steps, *fields), tasks, None)
        program.barrier()

    k, end = -1, n if count * n else -1
    while k < end:
        entries = (m - k) * (n - k)
        if parts > 1 and k >= 0 and entries >= parts * thresholds.ENTRIES_PER_SWEEP:
            add(_Steps(k, k + 1, True, False, False), 1)
            add(_Steps(k, k + 1, False, True, True), parts)
            k += 1
        else:
            run = 1 if parts > 1 and k < 0 else max(1, thresholds.LONGEST_TASK // (8 * entries))
            cycles = cycles_for(count, m, n, min(run, n))
            add(_Steps(k, min(k + run, n), True, True, False), program.tasks_for(count, cycles))
            k += run
    program.interruptible |= cycles_for(1, m, n, n) > thresholds.LONGEST_TASK
    program.run()
    return Reduced(q, p, band, np.moveaxis(matrices[:, :m, :, :n], 2, 3))


def hessenberg(a: Floats, with_q: bool = True) -> tuple[Floats, ...]:
    """H, whose subdiagonal is real, and Q with a = Q H Q*, for a stack of size about 1."""
    n, scales = a.shape[1], np.ones(len(a))
    q, _, band, rest = reduce(a, scales, HESSENBERG)
    h, k = rest.copy(), np.arange(n - 1)
    h[:, np.tri(n, k=-1, dtype=bool)] = 0.0
    h[:, k + 1, k, 0] = band[:, 1, :-1]
    return (h, q.columns(n)) if with_q else (h,)
