"""Back substitution with upper triangular matrices whose diagonals are complex.

Between complex t and s, t x + x s = c parts into (t + s) x1 = c1 and (t + conj s) x2 = c2, where
x = x1 + x2 j. Rows are stored as (4, pitch), and are solved from the last one up.
"""

import numpy as np

from ..codegen import WIDTH, Array, Pointer, Quat, Value, constant, first_lanes, loop
from ..runtime import thresholds
from ..runtime.interrupts import stop_if_interrupted
from ..runtime.jit import FLOAT, INT, Floats, reads, vector_kernel, writes
from .strips import strips_in

_CYCLES_PER_PRODUCT = 10


def _quotient(a: Value, b: Value, c: Value, d: Value, noise: Value) -> tuple[Value, Value]:
    """(a + b i) / (c + d i), but zero where that would only magnify `noise`."""
    top = abs(a) + abs(b)
    size = abs(c).at_least(abs(d))
    dropped = (top <= noise) & ~(top < size * noise.sqrt())
    c, d = c / size, d / size
    squared = c * c + d * d
    real = (a * c + b * d) / squared / size
    imaginary = (b * c - a * d) / squared / size
    return dropped.choose(0.0, real), dropped.choose(0.0, imaginary)


def _subtract(row: Pointer, factor: Quat, other: Pointer, first: Value, pitch: Value) -> None:
    """row -= factor other, from column `first` on."""
    with loop(first // WIDTH * WIDTH, pitch, WIDTH) as j:
        entries = Quat.vector_at(row + j, pitch)
        less = entries.minus_product(factor, Quat.vector_at(other + j, pitch))
        entries.where(first_lanes(first - j, WIDTH), less).put(row + j, pitch)


@vector_kernel(reads(4), reads(4), writes(4), INT, INT, INT, INT, FLOAT)
def _substitute(
    t: Array, s: Array, x: Array, n: Value, is_root: Value, start: Value, stop: Value, noise: Value
) -> None:
    """Turn rows of C into those of the X with T X + X S = C. `start` and `stop` count from below.

    If `is_root`, S is X itself, and only T's diagonal is read, which is that of X. Then X X = C.
    """
    _, m, _, pitch = x.shape
    row_step = pitch * 4
    with loop(start, stop) as index:
        item = index // m
        i = m - 1 - index % m
        t_row = t.data + (item * m + i) * m * 4
        x_rows = x.data + item * m * row_step
        s_rows = s.data + item * n * row_step
        row = x_rows + i * row_step
        with loop(is_root.choose(m, i + 1), m) as k:
            _subtract(row, Quat.at(t_row + k * 4, gap=1), x_rows + k * row_step, constant(0), pitch)
        t_ii = Quat.at(t_row + i * 4, gap=1)
        with loop(is_root.choose(i + 1, 0), n) as j:
            c = Quat.at(row + j, pitch)
            s_jj = Quat.at(s_rows + j * row_step + j, pitch)
            entry = Quat(
                *_quotient(c.w, c.x, t_ii.w + s_jj.w, t_ii.x + s_jj.x, noise),
                *_quotient(c.y, c.z, t_ii.w + s_jj.w, t_ii.x - s_jj.x, noise),
            )
            _subtract(row, entry, s_rows + j * row_step, j + 1, pitch)
            entry.put(row + j, pitch)


def _rows(a: Floats) -> Floats:
    count, m, n, _ = a.shape
    rows = np.zeros((count, m, 4, strips_in(n) * WIDTH))
    rows[..., :n] = a.swapaxes(2, 3)
    return rows


def _solve(t: Floats, s: Floats | None, c: Floats, noise: float = 0.0) -> Floats:
    count, m, n, _ = c.shape
    t = np.ascontiguousarray(t)
    x = _rows(c)
    right = x if s is None else _rows(s)
    cycles_per_row = _CYCLES_PER_PRODUCT * (m + n + WIDTH) * (n + WIDTH)
    run = max(1, thresholds.LONGEST_TASK // cycles_per_row)
    for start in range(0, count * m, run):
        stop_if_interrupted()
        _substitute(t, right, x, n, s is None, start, min(start + run, count * m), noise)
    return x[..., :n].swapaxes(2, 3).copy()


def solve_sylvester(t: Floats, s: Floats, c: Floats) -> Floats:
    """The X with T X + X S = C, for stacks (count, rows, columns, 4)."""
    return _solve(t, s, c)


def complete_root(t: Floats, noise: float = 0.0) -> Floats:
    """The square root of T, which comes with that root's diagonal in place of its own.

    Where an entry is not determined, a residual up to `noise` is left and the entry is zero.
    """
    return _solve(t, None, t, noise)
