"""Gaussian elimination for complex systems so small that LAPACK is slow to call."""

import math

from ..runtime.jit import COMPLEX, Complexes, Floats, device, kernel, reads, writes


@device
def _size(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@device
def _norm(a: Complexes, left: int) -> float:
    """The 1-norm of the square block of `a` from column `left`, to within a factor of √2."""
    largest = 0.0
    for j in range(left, left + len(a)):
        total = 0.0
        for i in range(len(a)):
            total += _size(a[i, j])
        largest = math.inf if math.isnan(total) else max(largest, total)
    return largest


@device
def _eliminate(a: Complexes) -> bool:
    """Replace the columns of `a` beyond its square block by the solutions. False if singular."""
    n, width = a.shape
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if _size(a[i, k]) > _size(a[best, k]):
                best = i
        if a[best, k] == 0:
            return False
        inverse = 1 / a[best, k]
        for j in range(k, width):
            a[best, j], a[k, j] = a[k, j], a[best, j] * inverse
        for i in range(k + 1, n):
            for j in range(k + 1, width):
                a[i, j] -= a[i, k] * a[k, j]
    for k in range(n - 1, 0, -1):
        for i in range(k):
            for j in range(n, width):
                a[i, j] -= a[i, k] * a[k, j]
    return True


@kernel(
    reads(3, "A", COMPLEX),
    reads(3, "A", COMPLEX),
    writes(3, dtype=COMPLEX),
    writes(2),
    writes(2, dtype=COMPLEX),
)
def solve_small(a: Complexes, b: Complexes, x: Complexes, norms: Floats, work: Complexes) -> None:
    """Solve a x = b for each item, and note ‖a‖ and 1 / ‖a⁻¹‖, which is -1 at a zero pivot.

    `work` has room for [a, I, b].
    """
    n, s = b.shape[1:]
    for item in range(len(a)):
        for i in range(n):
            for j in range(n):
                work[i, j] = a[item, i, j]
                work[i, n + j] = 1.0 if i == j else 0.0
            for j in range(s):
                work[i, 2 * n + j] = b[item, i, j]
        norms[item, 0] = _norm(work, 0)
        norms[item, 1] = 1 / _norm(work, n) if _eliminate(work) else -1.0
        for i in range(n):
            for j in range(s):
                x[item, i, j] = work[i, 2 * n + j]
