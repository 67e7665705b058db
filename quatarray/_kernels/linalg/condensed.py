"""Condensed forms: reflections from both sides leave a bidiagonal, or a Hessenberg matrix.

Step k turns A into H* A G, with a left reflector H = I - v τ v* and a right one G = I - u σ u*:

    A ← A - v w,    where the row w is conj(τ) v* A
    A ← A - y u*,   where the column y is A u σ

It reads the matrix only once. While a row is in cache it takes both updates, and is added to the
sums x* A, where x is the new column k + 1. The next v is a multiple of x, so its w follows from
those sums. Threads share the rows, and each has sums of its own.

The matrix is stored as (rows, 4, pitch), so that vectors run along its rows.
"""

import math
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
    loop,
    when,
)
from ..runtime import thresholds
from ..runtime.jit import Floats
from ..runtime.program import Program
from ..runtime.scratch import aligned_empty
from ..runtime.steps import Task, step
from .householder import Reflectors, make_reflector
from .strips import ROW, Source, cycles_for, program_for, source_of, strips_in

# The last two are similarities, with G = H.
BIDIAGONAL, TRIDIAGONAL, HESSENBERG = range(3)

_LOAD = -1  # the step that loads the matrix, and forms the first sums
_CYCLES_PER_ENTRY = 8  # in one step


class _Steps(NamedTuple, Generic[N]):
    """What one entry of the program does."""

    start: N
    stop: N
    makes_reflectors: N
    updates: N
    shares_rows: N  # if not, tasks share the items


class _Stack(NamedTuple, Generic[N]):
    form: N
    items: N
    pitch: N
    matrices: N  # each is followed by the rows w and u, and a row of sums for each share
    shares: N
    left: N  # the reflectors' vectors, in strips
    left_tau: N
    right: N
    right_tau: N
    band: N
    scales: N


class _Item:
    """One matrix at step k."""

    def __init__(self, stack: _Stack[Value], source: Source[Value], item: Value, k: Value) -> None:
        self.stack = stack
        self.source = source
        self.item = item
        self.k = k
        self.m, self.n = source.rows, source.columns
        self.pitch = stack.pitch
        self.is_similarity = stack.form != BIDIAGONAL
        self.top = self.is_similarity.choose(k + 1, k)  # the left reflector's first row
        self.first = (k + 1) // WIDTH * WIDTH  # the first column of the vector with column k + 1
        size = (self.m + 2 + stack.shares) * self.pitch * 4
        self._start = floats_at(stack.matrices) + item * size
        self.w = self.row(self.m)
        self.u = self.row(self.m + 1)

    def row(self, i: Value) -> Pointer:
        return self._start + i * self.pitch * 4

    def sums(self, share: Value) -> Pointer:
        return self.row(self.m + 2 + share)

    def vector(self, strips: Value, length: Value, column: Value) -> Pointer:
        """A reflector's vector, whose entries are `ROW` apart."""
        strip = self.item * ceil_div(self.n, WIDTH) + column // WIDTH
        return floats_at(strips) + strip * length * ROW + column % WIDTH

    def tau(self, address: Value, count: Value) -> Pointer:
        return floats_at(address) + (self.item * count + self.k) * 4

    def make_reflectors(self) -> None:
        """Make v, w and u, and note the two entries of the band that they leave."""
        stack = self.stack
        k = self.k
        m = self.m
        n = self.n
        pitch = self.pitch
        diagonal = floats_at(stack.band) + self.item * n * 2 + k
        off_diagonal = diagonal + n
        with when(self.is_similarity):
            diagonal[0] = self.row(k)[k]
        with when(self.top < m):
            v = self.vector(stack.left, m, k)
            tau, beta, factor = make_reflector(v + self.top * ROW, ROW, WIDTH, m - self.top)
            tau.put(self.tau(stack.left_tau, self.is_similarity.choose(n - 1, n)), gap=1)
            off_diagonal.where(self.is_similarity, diagonal)[0] = beta
            self._make_w(tau, factor)
            with when(self.is_similarity), loop(self.top, n) as j:
                Quat.at(v + j * ROW).put(self.u + j, pitch)
            with when(~self.is_similarity & (k + 1 < n)):
                sigma, off_diagonal[0], _ = make_reflector(self.u + k + 1, 1, pitch, n - k - 1)
                sigma.put(self.tau(stack.right_tau, n - 1), gap=1)
                u = self.vector(stack.right, n, k)
                with loop(k + 1, n) as j:
                    Quat.at(self.u + j, pitch).put(u + j * ROW)

    def _make_w(self, tau: Quat, factor: Quat) -> None:
        """Fill w, and fill u with the conjugate of the top row after the left reflection."""
        pitch = self.pitch
        with loop(self.first, pitch, WIDTH) as j:
            sums = Variable(Quat.zeros())
            with loop(0, self.stack.shares) as share:
                sums.value = sums.value.plus(Quat.vector_at(self.sums(share) + j, pitch))
            # v is 1 in the top row, and x times the factor below it.
            top_row = Quat.vector_at(self.row(self.top) + j, pitch)
            later = ~first_lanes(self.k + 1 - j, WIDTH)
            w = tau.conj().times(top_row.plus_product(factor, sums.value, conj="a")).where(later)
            w.put(self.w + j, pitch)
            top_row.minus(w).conj().where(later).put(self.u + j, pitch)

    def _load_row(self, i: Value) -> None:
        source = self.source
        scale = floats_at(self.stack.scales)[self.item]
        start = floats_at(source.address) + self.item * source.item_step + i * source.row_step
        with loop(self.n // WIDTH * WIDTH, self.pitch, WIDTH) as j:
            Quat.zeros().put(self.row(i) + j, self.pitch)
        with loop(0, self.n) as j:
            entry = Quat.at(start + j * source.column_step, source.component_step)
            entry.scaled(scale).put(self.row(i) + j, self.pitch)

    def update(self, share: Value, shares: Value) -> None:
        """Apply both reflectors to a share of the rows, and leave x and its sums."""
        stack, k, m, pitch = self.stack, self.k, self.m, self.pitch
        loading = k == _LOAD
        sums = self.sums(share)
        # A task that has all rows clears every share's sums, and at the start also w and u.
        cleared = (shares == 1).choose(stack.shares, 1)
        with loop(loading.choose(-2, 0), cleared) as r, loop(self.first, pitch, WIDTH) as j:
            Quat.zeros().put(sums + r * pitch * 4 + j, pitch)
        sigma = Variable(Quat.real(0.0))
        with when(~loading):
            sigma.value = Quat.at(self.tau(stack.right_tau, self.n - 1), gap=1)
        v = self.vector(stack.left, m, k.at_least(0))
        next_v = self.vector(stack.left, m, k + 1)
        # Only the Hessenberg form keeps what the right reflector does to the rows above.
        top = (stack.form == HESSENBERG).choose(0, k + 1)
        with loop(top + (m - top) * share // shares, top + (m - top) * (share + 1) // shares) as i:
            row = self.row(i)
            with when(loading):
                self._load_row(i)
            v_i = Quat.at(v + i * ROW).where(~loading)
            dot = Variable(Quat.zeros())
            with loop(loading.choose(pitch, self.first), pitch, WIDTH) as j:
                entries = Quat.vector_at(row + j, pitch)
                entries = entries.minus_product(v_i, Quat.vector_at(self.w + j, pitch))
                entries.put(row + j, pitch)
                dot.value = dot.value.plus_product(entries, Quat.vector_at(self.u + j, pitch))
            y = dot.value.map(Value.sum).times(sigma.value)
            x = Quat.at(row + k + 1, pitch).minus(y)  # u starts with a 1
            x.where(i > self.top).put(next_v + i * ROW)
            x = x.where(i > self.top + 1)  # the next top row stays out of the sums
            with loop(self.first, pitch, WIDTH) as j:
                entries = Quat.vector_at(row + j, pitch)
                entries = entries.minus_product(y, Quat.vector_at(self.u + j, pitch), conj="b")
                entries.put(row + j, pitch)
                total = Quat.vector_at(sums + j, pitch).plus_product(x, entries, conj="a")
                total.put(sums + j, pitch)


@step(_Steps, _Stack, Source)
def _condense(task: Task, steps: _Steps[Value], stack: _Stack[Value], a: Source[Value]) -> None:
    by_rows = steps.shares_rows
    start, stop = task.share(stack.items)
    with (
        loop(by_rows.choose(0, start), by_rows.choose(stack.items, stop)) as item,
        loop(steps.start, steps.stop) as k,
    ):
        matrix = _Item(stack, a, item, k)
        with when(steps.makes_reflectors.truth() & (k != _LOAD)):
            matrix.make_reflectors()
        with when(steps.updates.truth() & (k + 1 < a.columns)):
            matrix.update(by_rows.choose(task.number, 0), by_rows.choose(task.total, 1))


def _add_steps(program: Program, stack: _Stack[int], source: Source[int]) -> None:
    """Steps on much of one matrix are shared by rows. Others run on in one task for each item."""
    count, m, n = stack.items, source.rows, source.columns

    def add(steps: _Steps[int], tasks: int) -> None:
        program.add(_condense, [steps, stack, source], tasks)
        program.barrier()

    k = _LOAD
    while k < n:
        entries = (m - k) * (n - k)
        shared = stack.shares > 1
        if shared and k != _LOAD and entries >= stack.shares * thresholds.ENTRIES_PER_SHARE:
            add(_Steps(k, k + 1, makes_reflectors=True, updates=False, shares_rows=False), 1)
            update = _Steps(k, k + 1, makes_reflectors=False, updates=True, shares_rows=True)
            add(update, stack.shares)
            k += 1
            continue
        run = max(1, thresholds.LONGEST_TASK // (_CYCLES_PER_ENTRY * entries))
        if shared and k == _LOAD:
            run = 1
        steps = _Steps(k, min(k + run, n), makes_reflectors=True, updates=True, shares_rows=False)
        add(steps, program.tasks_for(count, cycles_for(count, m, n, min(run, n))))
        k += run
    program.interruptible |= cycles_for(1, m, n, n) > thresholds.LONGEST_TASK


class Condensed(NamedTuple):
    """The scaled matrices as Q B P*."""

    q: Reflectors
    p: Reflectors
    band: Floats  # (count, 2, n): the diagonal of B, and the one above or below it, which are real
    rest: Floats  # (count, m, n, 4): for HESSENBERG, B on and above its diagonal


def condense(a: Floats, scales: Floats, form: int) -> Condensed:
    """Of a stack (count, m, n, 4) with m ≥ n, which `scales` bring to about 1.

    The similarities have P = Q, and TRIDIAGONAL needs a Hermitian matrix.
    """
    count, m, n, _ = a.shape
    q = p = Reflectors(count, n, max(n - 1, 0), n)
    p.vectors[...] = 0.0
    if form == BIDIAGONAL:
        q = Reflectors(count, m, n, n)
        q.vectors[...] = 0.0
    program = program_for(cycles_for(count, m, n, 2 * n))
    # Sharing rows must pay for the first half of the steps, which leave a quarter of the entries.
    most_shares = m * n // 4 // thresholds.ENTRIES_PER_SHARE if count == 1 else 1
    shares = max(1, min(program.workers, most_shares))
    pitch = strips_in(n) * WIDTH
    shape = count, m + 2 + shares, 4, pitch
    matrices = aligned_empty(math.prod(shape)).reshape(shape)
    band = np.zeros((count, 2, n))
    scales = np.ascontiguousarray(scales)
    stack = _Stack(
        form=form,
        items=count,
        pitch=pitch,
        matrices=matrices.ctypes.data,
        shares=shares,
        left=q.vectors.ctypes.data,
        left_tau=q.tau.ctypes.data,
        right=p.vectors.ctypes.data,
        right_tau=p.tau.ctypes.data,
        band=band.ctypes.data,
        scales=scales.ctypes.data,
    )
    if count * n:
        _add_steps(program, stack, source_of(a))
        program.run()
    return Condensed(q, p, band, np.moveaxis(matrices[:, :m, :, :n], 2, 3))


def hessenberg(a: Floats, with_q: bool = True) -> tuple[Floats, ...]:
    """H, whose subdiagonal is real, and Q with a = Q H Q*, for a stack of size about 1."""
    n = a.shape[1]
    q, _, band, rest = condense(a, np.ones(len(a)), HESSENBERG)
    h = rest.copy()
    h[:, np.tri(n, k=-1, dtype=bool)] = 0.0
    k = np.arange(n - 1)
    h[:, k + 1, k, 0] = band[:, 1, :-1]
    return (h, q.columns(n)) if with_q else (h,)
