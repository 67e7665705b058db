"""The filter of one group, by products and one inverse of small matrices, with no SVD.

Matrices are row-major with a common pitch, and have room for whole tiles of rows.
"""

from ..codegen.processor import LANES
from ..codegen.values import Number, Value, Variable, loop, when

TILE = 8  # rows that are summed together, a vector of each


def multiply(
    c: Value,
    a: Value,
    steps: tuple[Number, Number],
    b: Value,
    rows: Value,
    depth: Value,
    pitch: Value,
) -> None:
    """c = a b, where `steps` lead along the columns and the rows of a."""
    with loop(0, rows, TILE) as i, loop(0, pitch, LANES) as j:
        sums = [Variable(i.zeros(LANES)) for _ in range(TILE)]
        with loop(0, depth) as k:
            right = (b + k * pitch).load(j, LANES)
            for r, total in enumerate(sums):
                total.value += right * a[(i + r) * steps[0] + k * steps[1]]
        for r, total in enumerate(sums):
            (c + (i + r) * pitch).store(j, total.value)


def _affine(c: Value, a: Value, factor: Number, shift: Number, n: Value, pitch: Value) -> None:
    """c = factor a + shift I."""
    with loop(0, n * pitch, LANES) as j:
        c.store(j, a.load(j, LANES) * factor)
    with loop(0, n) as i:
        c[i * (pitch + 1)] = c[i * (pitch + 1)] + shift


def _invert(a: Value, n: Value, pitch: Value, spare: Value) -> None:
    """In place, by Gauss and Jordan. A positive definite matrix needs no pivoting."""
    with loop(0, n) as k:
        pivot, inverse = a + k * pitch, 1 / a[k * (pitch + 1)]
        with loop(0, n) as i:
            spare[i], a[i * pitch + k] = a[i * pitch + k], inverse.like(0.0)
        pivot[k], spare[k] = inverse.like(1.0), inverse.like(0.0)
        with loop(0, pitch, LANES) as j:
            row = pivot.load(j, LANES) * inverse
            pivot.store(j, row)
            with loop(0, n) as i:
                target = a + i * pitch
                target.store(j, target.load(j, LANES) - row * spare[i])


def make_filter(
    work: Value, z: Value, rows: Value, n: Value, pitch: Value, shape: tuple[Value, Value, Value]
) -> None:
    """Leave f(G) at the start of `work`, which holds four square matrices, for G = zᵀ z.

    `shape` is τ, a number of sharpenings and c. Without sharpening, f is T = G / (G + τ). Each one
    is T ← 3T² − 2T³, which tends to a step at τ; that is then multiplied by 1 − c τ / (G + τ).
    """
    tau, sharpenings, slope = shape
    size = (n + (TILE - 1)) // TILE * TILE * pitch
    t, square, other, damping = (work + size * index for index in range(4))
    multiply(t, z, (1, pitch), z, n, rows, pitch)
    _affine(t, t, 1 / tau, 1.0, n, pitch)
    _invert(t, n, pitch, square)
    with when(sharpenings.nonzero()):
        _affine(damping, t, -slope, 1.0, n, pitch)
    _affine(t, t, -1.0, 1.0, n, pitch)
    with loop(0, sharpenings):
        multiply(square, t, (pitch, 1), t, n, n, pitch)
        _affine(other, t, -2.0, 3.0, n, pitch)
        multiply(t, square, (pitch, 1), other, n, n, pitch)
    with when(sharpenings.nonzero()):
        _affine(square, t, 1.0, 0.0, n, pitch)
        multiply(t, square, (pitch, 1), damping, n, n, pitch)
