"""The quaternion QR algorithm (Bunse-Gerstner, Byers and Mehrmann) on a Hessenberg matrix.

Only real numbers commute with the matrix, so a sweep takes the double shift (H - λ)(H - conj λ).
That cannot part two similar eigenvalues, so a 2 x 2 block is split by an eigenvector instead: any
one of its 4 x 4 adjoint will do. A row of H is stored as (4, pitch), with that of Q* beside it.
"""

import functools
import math

import numpy as np
from numba.extending import get_cython_function_address

from ..._util.loading import load
from ..codegen.quaternions import WIDTH, Quat, QuatVariable, zero
from ..codegen.simd import pointer_to
from ..codegen.values import Value, Variable, either, generated, loop, repeating, when
from ..fft.adjoint import from_adjoint, to_adjoint
from ..runtime import thresholds
from ..runtime.blas_threads import blas_limit
from ..runtime.interrupts import stop_if_interrupted
from ..runtime.jit import INT, Floats, Integers, kernel, writes
from ..runtime.scratch import aligned_empty
from .householder import triangularize
from .reductions import hessenberg
from .strips import strips_in

MOST_SWEEPS = 60  # without a deflation, before one is forced
_PATIENCE = 10  # sweeps between exceptional shifts
_EPS, _TINY = 2.0**-52, 1e-290
# The state between calls, and then LAPACK's integer arguments, which are little-endian.
_ITEM, _LAST, _SWEEPS, _NO, _YES, _FOUR, _ROOM, _INFO, _UNUSED = range(9)
_BLOCK, _VALUES, _VECTORS, _REALS, _WORK, _END = 0, 32, 40, 72, 80, 208


def size_of(q: Quat) -> Value:
    """Between |q| and 2 |q|, without squares that could underflow."""
    return (abs(q.w) + abs(q.x)) + (abs(q.y) + abs(q.z))


def _shifted(q: Quat, real: Value) -> Quat:
    return q._replace(w=q.w - real)


class _Matrix:
    def __init__(self, start: Value, n: Value, pitch: Value) -> None:
        self.start, self.n, self.pitch = start, n, pitch

    def place(self, i: Value, j: Value) -> Value:
        return self.start + (i * self.pitch * 4 + j)

    def __getitem__(self, index: tuple[Value, Value]) -> Quat:
        return Quat.at(self.place(*index), self.pitch)

    def __setitem__(self, index: tuple[Value, Value], q: Quat) -> None:
        q.put(self.place(*index), self.pitch)

    def block_start(self, last: Value, sweeps: Value) -> Value:
        """The first row of the unreduced block that ends at `last`."""
        first, found = Variable(last), Variable(last.equals(0))
        # In a cluster the shifts are rounding errors, which cannot shrink entries of their size.
        floor = (sweeps < _PATIENCE).choose(
            zero(last).w.like(_TINY), _EPS / 4 / sweeps.reciprocal()
        )
        with repeating(lambda: ~found.value):
            k = first.value
            beside = size_of(self[k, k]) + size_of(self[k - 1, k - 1])
            for small in either(size_of(self[k, k - 1]) <= (beside * (_EPS / 2)).at_least(floor)):
                if small:
                    self[k, k - 1], found.value = zero(k), k.equals(k)
                else:
                    first.value, found.value = k - 1, k.equals(1)
        return first.value

    def solve_corner(self, last: Value, job: Value, zgees: Value, state: Value, w: Value) -> None:
        """The Schur form of the last 2 x 2 block's adjoint, less the last entry's real part."""
        centre = self[last, last].w
        for i, j in np.ndindex(2, 2):
            q = self[last + (i - 1), last + (j - 1)]
            q, at = _shifted(q, centre) if i == j else q, w + (_BLOCK + 4 * i + 16 * j)
            Quat(q.w, q.x, -q.y, q.z).put(at, 1)
            Quat(q.y, q.z, q.w, -q.x).put(at + 8, 1)
        four, unused = state + _FOUR, state + _UNUSED
        zgees.call(
            *(state + job, state + _NO, unused, four, w + _BLOCK, four, unused, w + _VALUES),
            *(w + _VECTORS, four, w + _WORK, state + _ROOM, w + _REALS, unused, state + _INFO),
        )

    def shift(self, last: Value, sweeps: Value, values: Value) -> tuple[Value, Value]:
        """The corner's eigenvalue that is nearest to the last entry, or an exceptional one."""
        d = self[last, last]
        height = d._replace(w=zero(last).w).squared().sqrt()
        real, imaginary, least = Variable(d.w), Variable(height), Variable(d.w.like(math.inf))
        with loop(0, last.like(8), 2) as i:
            distance = abs(values[i]) + abs(abs(values[i + 1]) - height)
            with when(distance < least.value):
                real.value, imaginary.value = d.w + values[i], abs(values[i + 1])
                least.value = distance
        turn = sweeps // _PATIENCE
        with when(turn.nonzero() & sweeps.equals(turn * _PATIENCE)):
            # In turns far away, against cycles, and near by, against ties within a cluster.
            a, b = size_of(self[last, last - 1]), size_of(self[last - 1, last - 2])
            step = (turn & 1).nonzero().choose(a + b, a.at_most(b))
            real.value += step * (turn & 2).nonzero().choose(a.like(-0.31), 0.43)
            imaginary.value += step * 0.37
        return real.value, imaginary.value

    def first_column(self, k: Value, real: Value, imaginary: Value) -> list[Quat]:
        """A multiple of that of (H - λ)(H - conj λ)."""
        d, below = _shifted(self[k, k], real), self[k + 1, k]
        scale = 1 / (size_of(d) + imaginary + size_of(below))
        small, below = d.scaled(scale), below.scaled(scale)
        top = _shifted(small.times(d), -(imaginary * scale) * imaginary)
        return [
            top.plus_product(self[k, k + 1], below),
            below.times(d).plus_product(_shifted(self[k + 1, k + 1], real), below),
            self[k + 2, k + 1].times(below),
        ]

    def reflect(self, k: Value, last: Value, x: list[Quat]) -> Quat:
        """Apply on both sides the I - τ v v* that takes x to β e1, from row k on. Returns β."""
        size = (size_of(x[0]) + size_of(x[1]) + size_of(x[2])).at_least(_TINY)
        x = [q.scaled(1 / size) for q in x]
        head = x[0].squared()
        length = (head + x[1].squared() + x[2].squared()).sqrt()
        phase = x[0].scaled(1 / head.sqrt()).where(head > _TINY, Quat.real(head.like(1.0)))
        pivot, needed = head.sqrt() + length, length > 0
        tau = needed.choose(pivot / length, 0.0)
        v = [q.times(phase.conj().scaled(1 / pivot)).where(needed) for q in x[1:]]
        with loop(k // WIDTH * WIDTH, self.pitch - WIDTH, WIDTH) as j:
            places = [self.place(k + r, j) for r in range(3)]
            a, b, c = (Quat.vector_at(place, self.pitch) for place in places)
            y = a.plus_product(v[0], b, conj="a").plus_product(v[1], c, conj="a").scaled(-tau)
            rows = a.plus(y), b.plus_product(v[0], y), c.plus_product(v[1], y)
            for row, place in zip(rows, places, strict=True):
                row.put(place, self.pitch)
        with loop(0, (k + 3).at_most(last) + 1) as i:
            a, b, c = (self[i, k + r] for r in range(3))
            y = a.plus_product(b, v[0]).plus_product(c, v[1]).scaled(-tau)
            self[i, k] = a.plus(y)
            self[i, k + 1] = b.plus_product(y, v[0], conj="b")
            self[i, k + 2] = c.plus_product(y, v[1], conj="b")
        return phase.scaled(-length * size)

    def sweep(self, first: Value, last: Value, zgees: Value, state: Value, w: Value) -> None:
        """Chase one bulge down the block, or split it if it is 2 x 2."""
        pair, x = last.equals(first + 1), [QuatVariable(zero(last)) for _ in range(3)]
        self.solve_corner(last, pair.choose(last.like(_YES), _NO), zgees, state, w)
        for splits in either(pair):
            if splits:
                halves = [Quat.at(w + (_VECTORS + 4 * i), 1) for i in range(2)]
                column = [*(q._replace(y=-q.y) for q in halves), zero(last)]
            else:
                column = self.first_column(first, *self.shift(last, state[_SWEEPS], w + _VALUES))
            for variable, q in zip(x, column, strict=True):
                variable.value = q
        with loop(first, last) as k:
            beta = self.reflect(k, last, [q.value for q in x])
            with when(k > first):
                self[k, k - 1], self[k + 1, k - 1], self[k + 2, k - 1] = beta, zero(k), zero(k)
            for r, variable in enumerate(x):
                variable.value = self[k + (r + 1), k]
        with when(pair & state[_INFO].equals(0)):
            self[last, first] = zero(last)


@generated
def _advance(
    rows: Value, shape: tuple[Value, ...], state: Value, w: Value, limits: tuple[Value, ...]
) -> None:
    (count, height, _, pitch), (zgees, entries, most) = shape, limits
    n, left = height - 2, Variable(entries)
    with repeating(lambda: (state[_ITEM] < count) & (left.value > 0) & (state[_SWEEPS] < most)):
        h, last = _Matrix(rows + state[_ITEM] * height * pitch * 4, n, pitch), state[_LAST]
        first = h.block_start(last, state[_SWEEPS])
        left.value -= (last - first + 1) * n + 100
        for deflates in either(first.equals(last)):
            if deflates:
                done = last.equals(0)
                state[_ITEM] += done.choose(n.like(1), 0)
                state[_LAST], state[_SWEEPS] = done.choose(n, last) - 1, n.like(0)
            else:
                h.sweep(first, last, zgees, state, w)
                state[_SWEEPS] += 1


@kernel(writes(4), writes(1, dtype=INT), writes(1), INT, INT, INT)
def _iterate(rows: Floats, state: Integers, w: Floats, zgees: int, entries: int, most: int) -> None:
    _advance(pointer_to(rows), rows.shape, pointer_to(state), pointer_to(w), (zgees, entries, most))


@functools.cache
def _zgees() -> int:
    return int(get_cython_function_address(load("scipy.linalg.cython_lapack").__name__, "zgees"))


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
        (h[own, own],), (q,) = hessenberg(split[None])
        g = g @ to_adjoint(q)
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
    t, z = rows[:, :n, :, :n].swapaxes(2, 3), rows[:, :n, :, half : half + n].transpose(0, 3, 1, 2)
    conjugate = np.array([1.0, -1.0, -1.0, -1.0])
    t[...], z[...] = h, q * conjugate
    state = np.array([0, n - 1, 0, ord("N"), ord("V"), 4, (_END - _WORK) // 2, 0, 0, 0], np.int64)
    while n and state[_ITEM] < count:
        stop_if_interrupted()
        _iterate(rows, state, np.empty(_END), _zgees(), thresholds.LONGEST_TASK // 100, MOST_SWEEPS)
        if state[_SWEEPS] >= MOST_SWEEPS:
            item, stop = state[_ITEM], state[_LAST] + 1
            basis = z[item] * conjugate
            _force_deflation(t[item], basis, stop)
            z[item], state[_SWEEPS] = basis * conjugate, 0
    return t.copy(), np.multiply(z, conjugate, order="C")
