"""Back substitution with upper triangular matrices whose diagonals are complex.

Between complex t and s, t x + x s = c parts into (t + s) x1 = c1 and (t + conj s) x2 = c2, where
x = x1 + x2 j. Rows are stored as (4, pitch), and are solved from the last one up.
"""

import numpy as np

from ..codegen.quaternions import WIDTH, Quat
from ..codegen.simd import pointer_to
from ..codegen.values import Value, generated, loop
from ..runtime import thresholds
from ..runtime.interrupts import stop_if_interrupted
from ..runtime.jit import FLOAT, INT, Floats, kernel, reads, writes
from .strips import strips_in

_SYLVESTER, _ROOT = range(2)


def _quotient(a: Value, b: Value, c: Value, d: Value, noise: Value) -> tuple[Value, Value]:
    """(a + b i) / (c + d i), but zero where that would only magnify `noise`."""
    top, size = abs(a) + abs(b), abs(c).at_least(abs(d))
    dropped = ~(top > noise) & (top >= size * noise.sqrt())
    c, d = c / size, d / size
    squared = c * c + d * d
    real, imaginary = (a * c + b * d) / squared / size, (b * c - a * d) / squared / size
    return (~dropped).choose(real, 0.0), (~dropped).choose(imaginary, 0.0)


@generated
def _solve_rows(
    arrays: tuple[Value, ...], sizes: tuple[Value, ...], start: Value, stop: Value, noise: Value
) -> None:
    mode, m, n, pitch = sizes
    root, step = mode.equals(_ROOT), pitch * 4
    with loop(start, stop) as index:
        item = index // m
        i = m - 1 - (index - item * m)
        left, x = arrays[0] + (item * m + i) * m * 4, arrays[2] + item * m * step
        right, row = root.choose(x, arrays[1] + item * n * step), x + i * step

        def subtract(factor: Quat, other: Value, first: Value) -> None:
            with loop(first // WIDTH * WIDTH, pitch, WIDTH) as j:
                entries = Quat.vector_at(row + j, pitch)
                less = entries.plus_product(factor, Quat.vector_at(other + j, pitch), -1)
                less.where(~(first - j).first_lanes(WIDTH), entries).put(row + j, pitch)

        with loop(root.choose(m, i + 1), m) as k:
            subtract(Quat.at(left + k * 4, 1), x + k * step, i.like(0))
        t = Quat.at(left + i * 4, 1)
        with loop(root.choose(i + 1, 0), n) as j:
            c, s = Quat.at(row + j, pitch), Quat.at(right + j * step + j, pitch)
            entry = Quat(
                *_quotient(c.w, c.x, t.w + s.w, t.x + s.x, noise),
                *_quotient(c.y, c.z, t.w + s.w, t.x - s.x, noise),
            )
            subtract(entry, right + j * step, j + 1)
            entry.put(row + j, pitch)


@kernel(reads(4), reads(4), writes(4), INT, INT, INT, INT, FLOAT)
def _substitute(
    t: Floats, s: Floats, x: Floats, mode: int, n: int, start: int, stop: int, noise: float
) -> None:
    arrays = pointer_to(t), pointer_to(s), pointer_to(x)
    _solve_rows(arrays, (mode, x.shape[1], n, x.shape[3]), start, stop, noise)


def _rows(a: Floats) -> Floats:
    count, m, n, _ = a.shape
    rows = np.zeros((count, m, 4, strips_in(n) * WIDTH))
    rows[..., :n] = a.swapaxes(2, 3)
    return rows


def _run(mode: int, t: Floats, s: Floats | None, c: Floats, noise: float = 0.0) -> Floats:
    (count, m, n, _), x, t = c.shape, _rows(c), np.ascontiguousarray(t)
    right = x if s is None else _rows(s)
    run = max(1, thresholds.LONGEST_TASK // (10 * (m + n + 8) * (n + 8)))
    for start in range(0, count * m, run):
        stop_if_interrupted()
        _substitute(t, right, x, mode, n, start, min(start + run, count * m), noise)
    return x[..., :n].swapaxes(2, 3).copy()


def solve_sylvester(t: Floats, s: Floats, c: Floats) -> Floats:
    """The X with T X + X S = C, for stacks (count, rows, columns, 4)."""
    return _run(_SYLVESTER, t, s, c)


def complete_root(t: Floats, noise: float = 0.0) -> Floats:
    """The square root of T, which comes with that root's diagonal in place of its own.

    Where an entry is not determined, a residual up to `noise` is left and the entry is zero.
    """
    return _run(_ROOT, t, None, t, noise)
