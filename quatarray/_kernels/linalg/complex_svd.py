"""The SVD of mid-sized complex matrices, on which the T-SVD spends its time.

Each step of LAPACK's bidiagonalization reads the matrix several times, and here it is one pass.
LAPACK does the rest, and only for the vectors that are wanted, which its drivers cannot do.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from ..codegen.simd import LINE, Pointer, advance, load8, pointer_to, store, total
from ..runtime.blas import lapack
from ..runtime.interrupts import step_ranges
from ..runtime.jit import INT, Complexes, Floats, inline, kernel, writes
from ..runtime.scratch import aligned_empty
from ..runtime.thresholds import OWN_SVD_ASPECT, OWN_SVD_SIDE

_NEGLIGIBLE = 1e-280  # a squared norm, beside a matrix that was scaled to about 1


@inline
def _get(row: Pointer, pitch: int, j: int) -> complex:
    return complex(row[j], row[pitch + j])


@inline
def _set(row: Pointer, pitch: int, j: int, z: complex) -> None:
    row[j], row[pitch + j] = z.real, z.imag


@inline
def _reflector(alpha: complex, tail: float) -> tuple[complex, float, complex]:
    """LAPACK's τ and β for a vector (α, x) with ‖x‖² = `tail`, and the factor from x to v."""
    if tail + alpha.imag**2 < _NEGLIGIBLE:
        return 0j, alpha.real, 0j
    beta = -math.copysign(math.sqrt(alpha.real**2 + alpha.imag**2 + tail), alpha.real)
    return (beta - alpha) / beta, beta, 1 / (alpha - beta)


@inline
def _subtract_and_dot(
    row: Pointer, v: complex, w: Pointer, u: Pointer, pitch: int, first: int
) -> complex:
    """row -= v w, and then the sum of row times u."""
    rr = ii = ri = ir = load8(w, first) * 0.0
    for j in range(first, pitch, LINE):
        wr, wi, ur, ui = load8(w, j), load8(w, pitch + j), load8(u, j), load8(u, pitch + j)
        re = load8(row, j) - wr * v.real + wi * v.imag
        im = load8(row, pitch + j) - wi * v.real - wr * v.imag
        store(row, j, re)
        store(row, pitch + j, im)
        rr, ii, ri, ir = rr + re * ur, ii + im * ui, ri + re * ui, ir + im * ur
    return complex(total(rr - ii), total(ri + ir))


@inline
def _subtract_and_gather(
    row: Pointer, y: complex, u: Pointer, x: complex, sums: Pointer, pitch: int, first: int
) -> None:
    """row -= y conj(u), and then sums += conj(x) row."""
    for j in range(first, pitch, LINE):
        ur, ui = load8(u, j), load8(u, pitch + j)
        re = load8(row, j) - ur * y.real - ui * y.imag
        im = load8(row, pitch + j) - ur * y.imag + ui * y.real
        store(row, j, re)
        store(row, pitch + j, im)
        store(sums, j, load8(sums, j) + re * x.real + im * x.imag)
        store(sums, pitch + j, load8(sums, pitch + j) + im * x.real - re * x.imag)


_COMPLEX = writes(2, dtype=types.complex128)


@kernel(writes(3), _COMPLEX, _COMPLEX, _COMPLEX, writes(2), writes(3), INT, INT)
def _bidiagonalize(
    matrix: Floats,
    left: Complexes,
    right: Complexes,
    tau: Complexes,
    band: Floats,
    work: Floats,
    start: int,
    stop: int,
) -> None:
    """Q* a P for a tall matrix (m, 2, pitch), with pitch > n. `work` is three such rows of zeros.

    Row k of `left` and of `right` gets reflector k. `tau` and `band` have a row for each side.
    A call does the steps from `start` to `stop`, and `work` carries over to the next.
    """
    (n, m), pitch = left.shape, matrix.shape[2]
    a, w, u, sums = pointer_to(matrix), pointer_to(work), pointer_to(work[1]), pointer_to(work[2])
    for i in range(1, m if start == 0 else 0):
        row = advance(a, 2 * i * pitch)
        _subtract_and_gather(row, 0j, u, _get(row, pitch, 0), sums, pitch, 0)
    for k in range(start, stop):
        # `sums` is x* a over the rows below k, where x is their column k.
        top, tail = advance(a, 2 * k * pitch), 0.0
        tau[0, k], band[0, k], down = _reflector(_get(top, pitch, k), sums[k])
        for j in range(k + 1, n):
            step = tau[0, k].conjugate() * (
                _get(top, pitch, j) + down.conjugate() * _get(sums, pitch, j)
            )
            right[k, j] = z = (_get(top, pitch, j) - step).conjugate()
            tail += z.real**2 + z.imag**2 if j > k + 1 else 0.0
            _set(w, pitch, j, step)
        tau[1, k], band[1, k], across = _reflector(right[k, k + 1] if k + 1 < n else 0j, tail)
        for j in range(k + 1, n):
            right[k, j] = right[k, j] * across if j > k + 1 else 1.0
            _set(u, pitch, j, right[k, j])
        _set(w, pitch, k, 0j)
        _set(u, pitch, k, 0j)
        for j in range(2 * pitch):
            sums[j] = 0.0
        first = (k + 1) // LINE * LINE
        for step_down in range(k + 1, m):
            i = step_down if k % 2 else m + k - step_down  # to and fro, starting on cached rows
            row = advance(a, 2 * i * pitch)
            left[k, i] = v = _get(row, pitch, k) * down
            y = _subtract_and_dot(row, v, w, u, pitch, first) * tau[1, k]
            x = _get(row, pitch, k + 1) - y if i > k + 1 else 0j
            _subtract_and_gather(row, y, u, x, sums, pitch, first)


def _reflect(reflectors: Complexes, tau: Complexes, vectors: NDArray[Any], skip: int) -> Complexes:
    """The product of the reflectors times each row of `vectors`, padded with zeros."""
    length, count = reflectors.shape[1], len(vectors)
    result = np.zeros((count, length), complex)
    result[:, : vectors.shape[1]] = vectors
    work = np.empty(64 * (count + 65), complex)
    for start, stop in step_ranges(count, length * len(tau) // 100):  # at the speed of BLAS
        sizes = length - skip, stop - start, len(tau) - skip
        matrices = reflectors[:, skip:], length, tau, result[start:stop, skip:], length
        lapack("zunmqr", b"L", b"N", *sizes, *matrices, work, len(work))
    return result


class _Factored:
    """A tall matrix as Q (Uᵀ diag(values) V) P*, with real U and V, and reflectors for Q and P."""

    def __init__(self, x: Complexes, vectors: bool = True) -> None:
        m, n = x.shape
        pitch = (n // LINE + 1) * LINE
        rows = aligned_empty((m + 3) * 2 * pitch).reshape(m + 3, 2, pitch)
        rows[:m, 0, :n], rows[:m, 1, :n], rows[:m, :, n:], rows[m:] = x.real, x.imag, 0.0, 0.0
        exponent = math.frexp(max(rows.max(), -rows.min()))[1]
        exponent = exponent if abs(exponent) > 30 else 0
        if exponent:
            np.ldexp(rows, -exponent, out=rows)
        left, right, tau = (np.zeros(shape, complex) for shape in ((n, m), (n, n), (2, n)))
        band, (u, vt) = np.empty((2, n)), np.empty((2, n, n))
        for steps in step_ranges(n, m * n // 4):  # a complex update is a quarter of the work
            _bidiagonalize(rows[:m], left, right, tau, band, rows[m:], *steps)
        work, integers = np.empty(3 * n * n + 4 * n), np.empty(8 * n, np.int64)
        lapack(
            "dbdsdc",
            b"U",
            b"I" if vectors else b"N",
            n,
            *band,
            u,
            n,
            vt,
            n,
            work,
            integers,
            work,
            integers,
        )
        # LAPACK's matrices are column-major.
        self.u, self.values, self.v = u, np.ldexp(band[0], exponent), vt.T
        self._left, self._right = (left, tau[0]), (right, tau[1])

    def q_times_transpose(self, rows: NDArray[Any]) -> Complexes:
        """Q rowsᵀ."""
        return _reflect(*self._left, rows, 0).T

    def times_p_adjoint(self, rows: Floats) -> Complexes:
        """rows P*, for real rows."""
        return _reflect(*self._right, rows, 1).conj()


def _suits_own_svd(x: Complexes) -> bool:
    short, long = sorted(x.shape[1:])
    return len(x) == 1 and short >= OWN_SVD_SIDE and long <= OWN_SVD_ASPECT * short


def singular_values(x: Complexes) -> Floats:
    """Of each matrix in a stack, in descending order."""
    if not _suits_own_svd(x):
        return np.linalg.svdvals(x)
    return _Factored(x[0].T if x.shape[1] < x.shape[2] else x[0], vectors=False).values[None]


def leading_svd(x: Complexes, kept: int) -> tuple[Complexes, Floats, Complexes]:
    """U, S and Vh for the `kept` largest singular values of each matrix in a stack."""
    if not _suits_own_svd(x):
        u, s, vh = np.linalg.svd(x, full_matrices=False)
        return u[..., :kept], s[:, :kept], vh[:, :kept]
    if x.shape[1] < x.shape[2]:
        u, s, vh = leading_svd(x.mT, kept)
        return vh.mT, s, u.mT
    f = _Factored(x[0])
    return (
        f.q_times_transpose(f.u[:kept])[None],
        f.values[None, :kept],
        f.times_p_adjoint(f.v[:kept])[None],
    )


def shrunk(x: Complexes, tau: float) -> Any:
    """Each matrix of a stack with its singular values lowered by `tau`, to no less than zero."""
    if not _suits_own_svd(x):
        u, s, vh = np.linalg.svd(x, full_matrices=False)
        return u * np.maximum(s - tau, 0.0)[:, None] @ vh
    if x.shape[1] < x.shape[2]:
        return shrunk(x.mT, tau).mT
    f = _Factored(x[0])
    kept = np.count_nonzero(f.values > tau)
    scaled = f.u[:kept] * (f.values[:kept, None] - tau)
    if 3 * kept < 2 * len(f.values):
        return (f.q_times_transpose(scaled) @ f.times_p_adjoint(f.v[:kept]))[None]
    # With most values kept, it is cheaper to multiply while the factors are still real.
    return f.q_times_transpose(f.times_p_adjoint(scaled.T @ f.v[:kept]).T)[None]
