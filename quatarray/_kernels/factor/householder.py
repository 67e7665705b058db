"""Householder reduction of quaternion matrices to triangular, bidiagonal or tridiagonal form.

LAPACK on the complex adjoint loses the quaternion structure of its vectors whenever values repeat
or cluster. Reflections in quaternion arithmetic cannot, and they leave a *real* bidiagonal or
tridiagonal matrix, whose hard cases LAPACK then handles.

A reflector is H = I - v τ v*, with LAPACK's conventions. A matrix is stored as (rows, 4, pitch),
so that vectors run along its rows.
"""

import math

from ..elementwise.arithmetic import Quaternion, get, hamilton, put, squared
from ..runtime.jit import INT, Floats, device, inline, kernel, writes
from ..runtime.simd import LINE, Pointer, Vector, advance, load8, pointer_to, store, total

TRIANGULAR, BIDIAGONAL, TRIDIAGONAL = 0, 1, 2
WORK_ROWS = 12

_NEGLIGIBLE = 1e-290  # beside a matrix that was scaled to about 1


@inline
def _conj(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


@inline
def _scaled(q: Quaternion, factor: float) -> Quaternion:
    return q[0] * factor, q[1] * factor, q[2] * factor, q[3] * factor


@inline
def _entry(row: Pointer, pitch: int, j: int) -> Quaternion:
    return row[j], row[pitch + j], row[2 * pitch + j], row[3 * pitch + j]


@inline
def _set_entry(row: Pointer, pitch: int, j: int, q: Quaternion) -> None:
    row[j], row[pitch + j], row[2 * pitch + j], row[3 * pitch + j] = q


@inline
def _load(row: Pointer, pitch: int, j: int) -> tuple[Vector, ...]:
    return (
        load8(row, j),
        load8(row, pitch + j),
        load8(row, 2 * pitch + j),
        load8(row, 3 * pitch + j),
    )


@inline
def _store(row: Pointer, pitch: int, j: int, q: tuple[Vector, ...]) -> None:
    store(row, j, q[0])
    store(row, pitch + j, q[1])
    store(row, 2 * pitch + j, q[2])
    store(row, 3 * pitch + j, q[3])


@inline
def _plus_product(c: Vector, a: Vector, b: Vector) -> tuple[Vector, ...]:
    """c + a b, where `a` is one quaternion or eight."""
    return (
        c[0] + b[0] * a[0] - b[1] * a[1] - b[2] * a[2] - b[3] * a[3],
        c[1] + b[1] * a[0] + b[0] * a[1] + b[3] * a[2] - b[2] * a[3],
        c[2] + b[2] * a[0] - b[3] * a[1] + b[0] * a[2] + b[1] * a[3],
        c[3] + b[3] * a[0] + b[2] * a[1] - b[1] * a[2] + b[0] * a[3],
    )


@device
def _add_multiple(target: Pointer, q: Quaternion, source: Pointer, pitch: int, first: int) -> None:
    """target += q source, from the vector that holds column `first` on."""
    for j in range(first - first % LINE, pitch, LINE):
        _store(target, pitch, j, _plus_product(_load(target, pitch, j), q, _load(source, pitch, j)))


@device
def _make_reflector(v: Floats, first: int) -> tuple[Quaternion, float]:
    """Turn x = v[first:] into the v for which H* x = β e1, and return τ and the real β."""
    alpha, size = get(v, first), 0.0
    for i in range(first, len(v)):
        for c in range(1 if i == first else 0, 4):
            size = max(size, abs(v[i, c]))
    if size < _NEGLIGIBLE:  # H = I, written so that τ has an inverse
        for i in range(first, len(v)):
            put(v, i, (0.0, 0.0, 0.0, 0.0))
        return (1.0, 0.0, 0.0, 0.0), alpha[0]
    scale, norm = math.ldexp(1.0, -math.frexp(max(size, abs(alpha[0])))[1]), 0.0
    for i in range(first, len(v)):
        norm += squared(_scaled(get(v, i), scale))
    alpha = _scaled(alpha, scale)
    beta = -math.copysign(math.sqrt(norm), alpha[0])
    pivot = (alpha[0] - beta, alpha[1], alpha[2], alpha[3])
    inverse = _scaled(_conj(pivot), scale / squared(pivot))
    put(v, first, (1.0, 0.0, 0.0, 0.0))
    for i in range(first + 1, len(v)):
        put(v, i, hamilton(get(v, i), inverse))
    return _scaled(pivot, -1 / beta), beta / scale


@device
def _reflect_left(
    a: Pointer, pitch: int, v: Floats, tau: Quaternion, top: int, left: int, work: Pointer
) -> None:
    """a[top:, left:] = H* a[top:, left:]."""
    for j in range(4 * pitch):
        work[j] = 0.0
    for i in range(top, len(v)):
        _add_multiple(work, _conj(get(v, i)), advance(a, 4 * i * pitch), pitch, left)
    for j in range(left - left % LINE, left):
        _set_entry(work, pitch, j, (0.0, 0.0, 0.0, 0.0))
    factor = _scaled(_conj(tau), -1.0)
    for i in range(top, len(v)):
        _add_multiple(advance(a, 4 * i * pitch), hamilton(get(v, i), factor), work, pitch, left)


@device
def _reflect_right(
    a: Pointer, rows: int, pitch: int, v: Floats, tau: Quaternion, first: int, work: Pointer
) -> None:
    """a[first:, first:] = a[first:, first:] H."""
    conjugate, zeros = advance(work, 4 * pitch), advance(work, 8 * pitch)
    for j in range(WORK_ROWS * pitch):
        work[j] = 0.0
    for j in range(first, len(v)):
        _set_entry(work, pitch, j, get(v, j))
        _set_entry(conjugate, pitch, j, _conj(get(v, j)))
    for i in range(first, rows):
        row, sums = advance(a, 4 * i * pitch), _load(zeros, LINE, 0)
        for j in range(first - first % LINE, pitch, LINE):
            sums = _plus_product(sums, _load(row, pitch, j), _load(work, pitch, j))
        y = -total(sums[0]), -total(sums[1]), -total(sums[2]), -total(sums[3])
        _add_multiple(row, hamilton(y, tau), conjugate, pitch, first)


@kernel(writes(4), INT, writes(4), writes(3), writes(4), writes(3), writes(2), INT, INT)
def reduce(
    matrices: Floats,
    form: int,
    left: Floats,
    left_tau: Floats,
    right: Floats,
    right_tau: Floats,
    work: Floats,
    start: int,
    stop: int,
) -> None:
    """Overwrite each matrix of a stack with Q* a P on the band of `form`; the rest is left dirty.

    Q and P are the products of the reflectors, whose v go to the zeroed rows of `left` and
    `right`. TRIANGULAR has P = I, and TRIDIAGONAL has P = Q. `work` is (WORK_ROWS, pitch).
    A step is one row of `left`, counted through the stack; a call does `start` to `stop`.
    """
    rows, pitch, scratch = matrices.shape[1], matrices.shape[3], pointer_to(work)
    for step in range(start, stop):
        item, k = divmod(step, left.shape[1])
        a = pointer_to(matrices[item])
        v, top = left[item, k], k + 1 if form == TRIDIAGONAL else k
        for i in range(top, rows):
            put(v, i, _entry(advance(a, 4 * i * pitch), pitch, k))
        tau, beta = _make_reflector(v, top)
        put(left_tau[item], k, tau)
        _reflect_left(a, pitch, v, tau, top, k + 1, scratch)
        row = advance(a, 4 * top * pitch)
        _set_entry(row, pitch, k, (beta, 0.0, 0.0, 0.0))
        if k < right.shape[1]:
            v = right[item, k]
            for j in range(k + 1, len(v)):
                put(v, j, _conj(_entry(row, pitch, j)))
            tau, beta = _make_reflector(v, k + 1)
            put(right_tau[item], k, tau)
            _set_entry(row, pitch, k + 1, (beta, 0.0, 0.0, 0.0))
        elif form != TRIDIAGONAL:
            continue
        _reflect_right(a, rows, pitch, v, tau, k + 1, scratch)
