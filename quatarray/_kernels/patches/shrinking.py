"""The filter of one group, by products and one inverse of small matrices, with no SVD.

Matrices are row-major with a common pitch, and have room for whole tiles of rows.
"""

from typing import NamedTuple

from ..codegen import LANES, Number, Pointer, Value, Variable, ceil_div, loop, when, zeros

TILE = 8  # rows that are summed together, a vector of each


class Response(NamedTuple):
    """A filter, as a function of the Gram matrix G of a group.

    Without sharpening it is T = G / (G + τ). Each sharpening is T ← 3T² − 2T³, which tends to a
    step at τ, and the result is then multiplied by 1 − slope τ / (G + τ).
    """

    tau: Value
    sharpenings: Value
    slope: Value


def multiply(
    c: Pointer,
    a: Pointer,
    steps: tuple[Number, Number],
    b: Pointer,
    rows: Value,
    depth: Value,
    pitch: Value,
    symmetric: bool = False,
) -> None:
    """c = a b, where `steps` lead along the columns and the rows of a.

    If c is known to be `symmetric`, the tiles above its diagonal are copied from those below.
    """
    with loop(0, rows, TILE) as i:
        columns = pitch.at_most(i + TILE) if symmetric else pitch
        with loop(0, columns, LANES) as j:
            sums = [Variable(zeros(LANES)) for _ in range(TILE)]
            with loop(0, depth) as k:
                right = (b + k * pitch).load(j, LANES)
                for r, total in enumerate(sums):
                    total.value += right * a[(i + r) * steps[0] + k * steps[1]]
            for r, total in enumerate(sums):
                (c + (i + r) * pitch).store(j, total.value)
    if symmetric:
        with loop(0, rows, TILE) as i, loop(i + TILE, pitch) as j:
            for r in range(TILE):
                c[(i + r) * pitch + j] = c[j * pitch + i + r]


def _affine(c: Pointer, a: Pointer, factor: Number, shift: float, n: Value, pitch: Value) -> None:
    """c = factor a + shift I."""
    with loop(0, n * pitch, LANES) as j:
        c.store(j, a.load(j, LANES) * factor)
    with loop(0, n) as i:
        c[i * (pitch + 1)] += shift


def _invert(a: Pointer, n: Value, pitch: Value, column: Pointer) -> None:
    """In place, by Gauss and Jordan. A positive definite matrix needs no pivoting."""
    with loop(0, n) as k:
        pivot_row = a + k * pitch
        inverse = 1 / pivot_row[k]
        # Column k is set aside, and that of the identity takes its place.
        with loop(0, n) as i:
            column[i] = a[i * pitch + k]
            a[i * pitch + k] = 0.0
        pivot_row[k] = 1.0
        column[k] = 0.0
        with loop(0, pitch, LANES) as j:
            row = pivot_row.load(j, LANES) * inverse
            pivot_row.store(j, row)
            with loop(0, n) as i:
                target = a + i * pitch
                target.store(j, target.load(j, LANES) - row * column[i])


def make_filter(
    work: Pointer, z: Pointer, rows: Value, n: Value, pitch: Value, response: Response
) -> None:
    """Leave the filter for G = zᵀ z at the start of `work`, which holds four square matrices."""
    size = ceil_div(n, TILE) * TILE * pitch
    t, square, other, damping = (work + size * index for index in range(4))
    multiply(t, z, (1, pitch), z, n, rows, pitch, symmetric=True)
    _affine(t, t, 1 / response.tau, 1.0, n, pitch)
    _invert(t, n, pitch, square)  # τ / (G + τ)
    with when(response.sharpenings):
        _affine(damping, t, -response.slope, 1.0, n, pitch)
    _affine(t, t, -1.0, 1.0, n, pitch)
    # Polynomials in one symmetric matrix commute, so their products are symmetric.
    with loop(0, response.sharpenings):
        multiply(square, t, (pitch, 1), t, n, n, pitch, symmetric=True)
        _affine(other, t, -2.0, 3.0, n, pitch)
        multiply(t, square, (pitch, 1), other, n, n, pitch, symmetric=True)
    with when(response.sharpenings):
        _affine(square, t, 1.0, 0.0, n, pitch)
        multiply(t, square, (pitch, 1), damping, n, n, pitch, symmetric=True)
