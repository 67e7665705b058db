"""The SVD of mid-sized complex matrices, on which the T-SVD spends its time.

Each step of LAPACK's bidiagonalization reads the matrix several times, and here it is one pass.
LAPACK does the rest, and only for the vectors that are wanted, which its drivers cannot do.
"""

import math

import numpy as np
from numba import types

from ..._util.scaling import exponent_of
from ..codegen import LINE, Array, Value, Variable, generated, loop, zeros
from ..runtime.blas import Workspace, lapack
from ..runtime.interrupts import step_ranges
from ..runtime.jit import COMPLEX, FLOAT, INT, Complexes, Floats, inline, kernel, writes
from ..runtime.scratch import aligned_empty
from ..runtime.thresholds import OWN_SVD_ASPECT, OWN_SVD_SIDE
from .bands import bidiagonal_svd

_NEGLIGIBLE = 1e-280  # a squared norm, beside a matrix that was scaled to about 1
_UNSCALED = 30  # a matrix whose size is within 2 to this power of 1 is near enough
_BLOCK = 64  # the most reflectors that LAPACK applies together
_BLAS_SPEEDUP = 100  # of its complex updates, over the quaternion ones that `step_ranges` counts

# A row is stored as (2, pitch): its real parts, and then its imaginary parts.


@inline
def _get(row: Floats, j: int) -> complex:
    return complex(row[0, j], row[1, j])


@inline
def _set(row: Floats, j: int, z: complex) -> None:
    row[0, j] = z.real
    row[1, j] = z.imag


def _load(row: Array, j: Value) -> tuple[Value, Value]:
    return row.data.load(j, LINE), row.data.load(row.shape[1] + j, LINE)


def _store(row: Array, j: Value, re: Value, im: Value) -> None:
    row.data.store(j, re)
    row.data.store(row.shape[1] + j, im)


def _emit_subtract_and_dot(
    row: Array, v_re: Value, v_im: Value, w: Array, u: Array, first: Value
) -> tuple[Value, Value]:
    """row -= v w, and then the sum of row times u."""
    re_re, im_im, re_im, im_re = (Variable(zeros(LINE)) for _ in range(4))
    with loop(first, row.shape[1], LINE) as j:
        w_re, w_im = _load(w, j)
        u_re, u_im = _load(u, j)
        re, im = _load(row, j)
        re = re - w_re * v_re + w_im * v_im
        im = im - w_im * v_re - w_re * v_im
        _store(row, j, re, im)
        re_re.value += re * u_re
        im_im.value += im * u_im
        re_im.value += re * u_im
        im_re.value += im * u_re
    return (re_re.value - im_im.value).sum(), (re_im.value + im_re.value).sum()


_subtract_and_dot = generated(_emit_subtract_and_dot, returns=types.UniTuple(FLOAT, 2))


@generated
def _subtract_and_sum(
    row: Array,
    y_re: Value,
    y_im: Value,
    u: Array,
    x_re: Value,
    x_im: Value,
    sums: Array,
    first: Value,
) -> None:
    """row -= y conj(u), and then sums += conj(x) row."""
    with loop(first, row.shape[1], LINE) as j:
        u_re, u_im = _load(u, j)
        re, im = _load(row, j)
        re = re - u_re * y_re - u_im * y_im
        im = im - u_re * y_im + u_im * y_re
        _store(row, j, re, im)
        sum_re, sum_im = _load(sums, j)
        _store(sums, j, sum_re + re * x_re + im * x_im, sum_im + im * x_re - re * x_im)


@inline
def _reflector(alpha: complex, tail: float) -> tuple[complex, float, complex]:
    """LAPACK's τ and β for a vector (α, x) with ‖x‖² = `tail`, and the factor from x to v."""
    if tail + alpha.imag**2 < _NEGLIGIBLE:
        return 0j, alpha.real, 0j
    beta = -math.copysign(math.sqrt(alpha.real**2 + alpha.imag**2 + tail), alpha.real)
    return (beta - alpha) / beta, beta, 1 / (alpha - beta)


@kernel(writes(3), *[writes(2, dtype=COMPLEX)] * 3, writes(2), writes(3), INT, INT)
def _bidiagonalize(
    a: Floats,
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
    A call does the steps from `start` to `stop`, and `work` carries over to the next. The method
    and its letters are those of `condensed.py`.
    """
    n, m = left.shape
    w, u, sums = work[0], work[1], work[2]
    if start == 0:
        for i in range(1, m):
            _subtract_and_sum(a[i], 0.0, 0.0, u, a[i, 0, 0], a[i, 1, 0], sums, 0)
    for k in range(start, stop):
        # `sums` is x* a over the rows below k, where x is their column k. So it has ‖x‖² at k.
        tau[0, k], band[0, k], to_v = _reflector(_get(a[k], k), sums[0, k])
        tail = 0.0
        for j in range(k + 1, n):
            w_j = tau[0, k].conjugate() * (_get(a[k], j) + to_v.conjugate() * _get(sums, j))
            _set(w, j, w_j)
            right[k, j] = (_get(a[k], j) - w_j).conjugate()
            if j > k + 1:
                tail += right[k, j].real ** 2 + right[k, j].imag ** 2
        tau[1, k], band[1, k], to_u = _reflector(right[k, k + 1] if k + 1 < n else 0j, tail)
        for j in range(k + 1, n):
            right[k, j] = right[k, j] * to_u if j > k + 1 else 1.0
            _set(u, j, right[k, j])
        _set(w, k, 0j)
        _set(u, k, 0j)
        for j in range(sums.shape[1]):
            _set(sums, j, 0j)
        first = (k + 1) // LINE * LINE
        for turn in range(k + 1, m):
            i = turn if k % 2 else m + k - turn  # to and fro, starting on cached rows
            row = a[i]
            v = _get(row, k) * to_v
            left[k, i] = v
            y = complex(*_subtract_and_dot(row, v.real, v.imag, w, u, first)) * tau[1, k]
            x = _get(row, k + 1) - y if i > k + 1 else 0j
            _subtract_and_sum(row, y.real, y.imag, u, x.real, x.imag, sums, first)


def _reflect(
    reflectors: Complexes, tau: Complexes, vectors: Floats | Complexes, skip: int
) -> Complexes:
    """The product of the reflectors times each row of `vectors`, padded with zeros.

    The reflectors leave the first `skip` entries as they are.
    """
    length = reflectors.shape[1]
    result = np.zeros((len(vectors), length), complex)
    result[:, : vectors.shape[1]] = vectors
    work = _BLOCK * (len(vectors) + _BLOCK + 1)
    for start, stop in step_ranges(len(vectors), length * len(tau) // _BLAS_SPEEDUP):
        sizes = length - skip, stop - start, len(tau) - skip
        matrices = reflectors[:, skip:], length, tau, result[start:stop, skip:], length
        lapack("zunmqr", "L", "N", *sizes, *matrices, Workspace(2 * work), work)
    return result


class _Factored:
    """A tall matrix as Q (Uᵀ diag(values) V) P*, with real U and V, and reflectors for Q and P."""

    def __init__(self, x: Complexes, vectors: bool = True) -> None:
        m, n = x.shape
        pitch = (n // LINE + 1) * LINE
        rows = aligned_empty((m + 3) * 2 * pitch).reshape(m + 3, 2, pitch)
        a, work = rows[:m], rows[m:]
        a[:, 0, :n] = x.real
        a[:, 1, :n] = x.imag
        a[:, :, n:] = 0.0
        work[...] = 0.0
        exponent = int(exponent_of(a))
        if abs(exponent) > _UNSCALED:
            np.ldexp(a, -exponent, out=a)
        else:
            exponent = 0
        self._left = np.zeros((n, m), complex)
        self._right = np.zeros((n, n), complex)
        self._tau = np.zeros((2, n), complex)
        band = np.empty((2, n))
        for steps in step_ranges(n, m * n // 4):  # a complex update is a quarter of the work
            _bidiagonalize(a, self._left, self._right, self._tau, band, work, *steps)
        u, values, v = bidiagonal_svd(band[None], vectors)
        self.u = u[0].T
        self.values = np.ldexp(values[0], exponent)
        self.v = v[0].T

    def q_times_transpose(self, rows: Floats | Complexes) -> Complexes:
        """Q rowsᵀ."""
        return _reflect(self._left, self._tau[0], rows, skip=0).T

    def times_p_adjoint(self, rows: Floats) -> Complexes:
        """rows P*, for real rows."""
        return _reflect(self._right, self._tau[1], rows, skip=1).conj()


def _suits_own_svd(x: Complexes) -> bool:
    short, long = sorted(x.shape[1:])
    return len(x) == 1 and short >= OWN_SVD_SIDE and long <= OWN_SVD_ASPECT * short


def singular_values(x: Complexes) -> Floats:
    """Of each matrix in a stack, in descending order."""
    if not _suits_own_svd(x):
        return np.linalg.svdvals(x)
    tall = x[0].T if x.shape[1] < x.shape[2] else x[0]
    values: Floats = _Factored(tall, vectors=False).values[None]
    return values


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


def shrunk(x: Complexes, tau: float) -> Complexes:
    """Each matrix of a stack with its singular values lowered by `tau`, to no less than zero."""
    if not _suits_own_svd(x):
        u, s, vh = np.linalg.svd(x, full_matrices=False)
        product: Complexes = u * np.maximum(s - tau, 0.0)[:, None] @ vh
        return product
    if x.shape[1] < x.shape[2]:
        return shrunk(x.mT, tau).mT
    f = _Factored(x[0])
    kept = np.count_nonzero(f.values > tau)
    scaled = f.u[:kept] * (f.values[:kept, None] - tau)
    if 3 * kept < 2 * len(f.values):
        return (f.q_times_transpose(scaled) @ f.times_p_adjoint(f.v[:kept]))[None]
    # With most values kept, it is cheaper to multiply while the factors are still real.
    return f.q_times_transpose(f.times_p_adjoint(scaled.T @ f.v[:kept]).T)[None]
