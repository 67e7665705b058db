"""The quaternion QR algorithm (Bunse-Gerstner, Byers and Mehrmann) on a Hessenberg matrix.

Only real numbers commute with the matrix, so a sweep takes the double shift (H - λ)(H - conj λ).
That cannot part two similar eigenvalues, so a 2 x 2 block is split by an eigenvector instead: any
one of its 4 x 4 adjoint will do. A row of H is stored as (4, pitch), with that of Q* beside it.
"""

import math

import numpy as np

from ..._util.hamilton import CONJUGATE
from ..._util.loading import load
from ..codegen import (
    WIDTH,
    Array,
    Pointer,
    Quat,
    Value,
    Variable,
    either,
    loop,
    on_stack,
    repeating,
    when,
)
from ..fft.adjoint import from_adjoint, to_adjoint
from ..runtime import thresholds
from ..runtime.blas import call_fortran, routine_address
from ..runtime.blas_threads import blas_limit
from ..runtime.interrupts import stop_if_interrupted
from ..runtime.jit import INT, Floats, vector_kernel, writes
from ..runtime.scratch import aligned_empty
from .condensed import hessenberg
from .householder import triangularize
from .strips import strips_in

MOST_SWEEPS = 60  # without a deflation, before one is forced
_PATIENCE = 10  # sweeps between exceptional shifts
_EPS = 2.0**-52
_TINY = 1e-290
_CYCLES_PER_ENTRY = 100  # in one sweep
_ENTRIES_PER_CORNER = 100  # that take as long as LAPACK's work on a corner

# What one call of the kernel leaves for the next: the matrix of the stack that it is at, the last
# row that has not converged, and the sweeps since the last deflation.
_ITEM, _LAST, _SWEEPS = range(3)


def _shifted(q: Quat, real: Value) -> Quat:
    return q.with_real(q.w - real)


class _Corner:
    """LAPACK's Schur form of the 4 x 4 adjoint of a 2 x 2 block, given row by row."""

    _WORK = 64  # complex numbers

    def __init__(self, zgees: Value, block: list[list[Quat]], with_vectors: Value) -> None:
        adjoint = on_stack(float, 32)
        for i, j in np.ndindex(2, 2):
            q = block[i][j]
            column = adjoint + (4 * i + 16 * j)  # LAPACK's matrices are column-major
            Quat(q.w, q.x, -q.y, q.z).put(column, gap=1)
            Quat(q.y, q.z, q.w, -q.x).put(column + 8, gap=1)
        self.values = on_stack(float, 8)
        self._vectors = on_stack(float, 32)
        info = Variable(0)
        job = with_vectors.choose(ord("V"), ord("N"))
        unused = 0  # what only a sorted Schur form needs
        work = on_stack(float, 2 * self._WORK), self._WORK, on_stack(float, 8)
        results = unused, self.values, self._vectors, 4
        call_fortran(zgees, job, "N", unused, 4, adjoint, 4, *results, *work, unused, info.place)
        self.converged = info.value == 0

    def eigenvector(self) -> list[Quat]:
        """One of the block, from the first Schur vector: the first column of its adjoint."""
        halves = [Quat.at(self._vectors + 4 * i, gap=1) for i in range(2)]
        return [Quat(q.w, q.x, -q.y, q.z) for q in halves]


class _Matrix:
    """H, and two rows of zeros below it, so that every reflector can have three entries."""

    def __init__(self, start: Pointer, pitch: Value) -> None:
        self.start = start
        self.pitch = pitch

    def place(self, i: Value, j: Value) -> Pointer:
        return self.start + (i * self.pitch * 4 + j)

    def __getitem__(self, index: tuple[Value, Value]) -> Quat:
        return Quat.at(self.place(*index), self.pitch)

    def __setitem__(self, index: tuple[Value, Value], q: Quat) -> None:
        q.put(self.place(*index), self.pitch)

    def block_start(self, last: Value, sweeps: Value) -> Value:
        """The first row of the unreduced block that ends at `last`."""
        first = Variable(last)
        found = Variable(last == 0)
        # In a cluster the shifts are rounding errors, which cannot shrink entries of their size.
        floor = (sweeps < _PATIENCE).choose(_TINY, sweeps.to_float() * (_EPS / 4))
        with repeating(lambda: ~found.value):
            k = first.value
            beside = self[k, k].sum_of_sizes() + self[k - 1, k - 1].sum_of_sizes()
            limit = (beside * (_EPS / 2)).at_least(floor)
            for matters in either(self[k, k - 1].sum_of_sizes() > limit):  # a NaN deflates
                if matters:
                    first.value = k - 1
                    found.value = k == 1
                else:
                    self[k, k - 1] = Quat.real(0.0)
                    found.value = True
        return first.value

    def corner(self, last: Value) -> list[list[Quat]]:
        """The last 2 x 2 block, less the real part of its last entry."""
        centre = self[last, last].w
        return [
            [_shifted(self[last - 1, last - 1], centre), self[last - 1, last]],
            [self[last, last - 1], _shifted(self[last, last], centre)],
        ]

    def shift(self, last: Value, sweeps: Value, corner: _Corner) -> tuple[Value, Value]:
        """The corner's eigenvalue that is nearest to the last entry, or an exceptional one."""
        d = self[last, last]
        height = d.with_real(0.0).squared().sqrt()
        real, imaginary = Variable(d.w), Variable(height)
        least = Variable(math.inf)
        with loop(0, 4) as i:
            re = corner.values[2 * i]
            im = abs(corner.values[2 * i + 1])
            distance = abs(re) + abs(im - height)
            with when(distance < least.value):
                real.value = d.w + re
                imaginary.value = im
                least.value = distance
        turn = sweeps // _PATIENCE
        with when((turn > 0) & (sweeps % _PATIENCE == 0)):
            # In turns far away, against cycles, and near by, against ties within a cluster. As in
            # LAPACK's exceptional shifts, the factors are arbitrary.
            a = self[last, last - 1].sum_of_sizes()
            b = self[last - 1, last - 2].sum_of_sizes()
            step = (turn & 1).choose(a + b, a.at_most(b))
            real.value += step * (turn & 2).choose(-0.31, 0.43)
            imaginary.value += step * 0.37
        return real.value, imaginary.value

    def first_column(self, k: Value, real: Value, imaginary: Value) -> list[Quat]:
        """A multiple of that of (H - λ)(H - conj λ), which is (H - Re λ)² + (Im λ)²."""
        d = _shifted(self[k, k], real)
        scale = 1 / (d.sum_of_sizes() + imaginary + self[k + 1, k].sum_of_sizes())
        below = self[k + 1, k].scaled(scale)
        top = _shifted(d.scaled(scale).times(d), -(imaginary * scale) * imaginary)
        return [
            top.plus_product(self[k, k + 1], below),
            below.times(d).plus_product(_shifted(self[k + 1, k + 1], real), below),
            self[k + 2, k + 1].times(below),
        ]

    def reflect(self, k: Value, last: Value, x: list[Quat]) -> Quat:
        """Apply on both sides the I - τ v v* that takes x to β e1, from row k on. Returns β.

        Here τ is real and β is not. v starts with a 1, and `v1` and `v2` are its other entries.
        """
        size = (x[0].sum_of_sizes() + x[1].sum_of_sizes() + x[2].sum_of_sizes()).at_least(_TINY)
        x = [q.scaled(1 / size) for q in x]
        head = x[0].squared()
        length = (head + x[1].squared() + x[2].squared()).sqrt()
        phase = Quat.real(1.0).where(head <= _TINY, x[0].scaled(1 / head.sqrt()))
        pivot = head.sqrt() + length
        needed = length != 0
        tau = needed.choose(pivot / length, 0.0)
        v1, v2 = (q.times(phase.conj().scaled(1 / pivot)).where(needed) for q in x[1:])
        # From the left, on three rows of H and of Q* beside it.
        with loop(k // WIDTH * WIDTH, self.pitch - WIDTH, WIDTH) as j:
            places = [self.place(k + r, j) for r in range(3)]
            a, b, c = (Quat.vector_at(place, self.pitch) for place in places)
            y = a.plus_product(v1, b, conj="a").plus_product(v2, c, conj="a").scaled(-tau)
            rows = a.plus(y), b.plus_product(v1, y), c.plus_product(v2, y)
            for row, place in zip(rows, places, strict=True):
                row.put(place, self.pitch)
        # From the right, on three columns down to the bulge.
        with loop(0, (k + 3).at_most(last) + 1) as i:
            a, b, c = (self[i, k + r] for r in range(3))
            y = a.plus_product(b, v1).plus_product(c, v2).scaled(-tau)
            self[i, k] = a.plus(y)
            self[i, k + 1] = b.plus_product(y, v1, conj="b")
            self[i, k + 2] = c.plus_product(y, v2, conj="b")
        return phase.scaled(-length * size)

    def sweep(self, first: Value, last: Value, sweeps: Value, zgees: Value) -> None:
        """Chase one bulge down the block, or split it if it is 2 x 2."""
        zero = Quat.real(0.0)
        is_pair = last == first + 1
        corner = _Corner(zgees, self.corner(last), with_vectors=is_pair)
        x = [Variable(zero) for _ in range(3)]
        for splits in either(is_pair):
            if splits:
                column = [*corner.eigenvector(), zero]
            else:
                column = self.first_column(first, *self.shift(last, sweeps, corner))
            for variable, q in zip(x, column, strict=True):
                variable.value = q
        with loop(first, last) as k:
            beta = self.reflect(k, last, [q.value for q in x])
            with when(k > first):
                for r, q in enumerate((beta, zero, zero)):
                    self[k + r, k - 1] = q
            for r, variable in enumerate(x):
                variable.value = self[k + (r + 1), k]
        with when(is_pair & corner.converged):
            self[last, first] = zero


@vector_kernel(writes(4), writes(1, dtype=INT), INT, INT, INT)
def _iterate(rows: Array, progress: Array, zgees: Value, budget: Value, most_sweeps: Value) -> None:
    """Go on until the stack is triangular, a block stalls, or `budget` entries have been swept."""
    count, height, _, pitch = rows.shape
    n = height - 2
    state = progress.data
    left = Variable(budget)
    with repeating(
        lambda: (state[_ITEM] < count) & (left.value > 0) & (state[_SWEEPS] < most_sweeps)
    ):
        h = _Matrix(rows.data + state[_ITEM] * height * pitch * 4, pitch)
        last = state[_LAST]
        first = h.block_start(last, state[_SWEEPS])
        left.value -= (last - first + 1) * n + _ENTRIES_PER_CORNER
        for deflates in either(first == last):
            if deflates:
                finished = last == 0
                state[_ITEM] += finished.choose(1, 0)
                state[_LAST] = finished.choose(n, last) - 1
                state[_SWEEPS] = 0
            else:
                h.sweep(first, last, state[_SWEEPS], zgees)
                state[_SWEEPS] += 1


def _force_deflation(h: Floats, z: Floats, stop: int) -> None:
    """Split one eigenvalue off the unreduced block that ends before row `stop`, in place.

    Sweeps stall where a non-real eigenvalue has several Jordan blocks, because the shifted matrix
    is then mostly rounding errors. The adjoint's first Schur vector is still an eigenvector.
    """
    start = max((k for k in range(1, stop) if not h[k, k - 1].any()), default=0)
    own = slice(start, stop)
    if stop - start < 2:
        return
    with blas_limit(), np.errstate(under="ignore"):
        block = to_adjoint(h[own, own].copy())
        vector = load("scipy.linalg").schur(block, "complex")[1][:, 0].copy()
        column = vector.view(float).reshape(1, -1, 1, 4) * [1, 1, -1, 1]
        g = to_adjoint(triangularize(column, 1)[0].columns(stop - start)[0])
        split = from_adjoint(g.conj().T @ block @ g)
        split[1:, 0] = 0.0
        condensed, q = hessenberg(split[None])
        h[own, own] = condensed[0]
        g = g @ to_adjoint(q[0])
        h[own, stop:] = from_adjoint(g.conj().T @ to_adjoint(h[own, stop:].copy()))
        for part in (h[:start, own], z[:, own]):
            part[...] = from_adjoint(to_adjoint(part.copy()) @ g)


def triangularize_hessenberg(h: Floats, q: Floats) -> tuple[Floats, Floats]:
    """The triangular T and Z with Z T Z* = Q H Q*, for stacks (count, n, n, 4) of size about 1."""
    count, n = h.shape[:2]
    half = strips_in(n) * WIDTH
    shape = count, n + 2, 4, 2 * half + WIDTH  # the last reflector has a third entry of zero
    rows = aligned_empty(math.prod(shape)).reshape(shape)
    rows[...] = 0.0
    t = rows[:, :n, :, :n].swapaxes(2, 3)
    z_conjugate = rows[:, :n, :, half : half + n].transpose(0, 3, 1, 2)
    t[...] = h
    z_conjugate[...] = q * CONJUGATE
    state = np.zeros(3, np.int64)
    state[_LAST] = n - 1
    zgees = routine_address("lapack", "zgees")
    while n and state[_ITEM] < count:
        stop_if_interrupted()
        _iterate(rows, state, zgees, thresholds.LONGEST_TASK // _CYCLES_PER_ENTRY, MOST_SWEEPS)
        if state[_SWEEPS] >= MOST_SWEEPS:
            item = state[_ITEM]
            z = z_conjugate[item] * CONJUGATE
            _force_deflation(t[item], z, stop=state[_LAST] + 1)
            z_conjugate[item] = z * CONJUGATE
            state[_SWEEPS] = 0
    return t.copy(), np.multiply(z_conjugate, CONJUGATE, order="C")
