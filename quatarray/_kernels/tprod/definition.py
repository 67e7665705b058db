"""Sums of products of whole quaternions, for problems too small to repay planes.

All arrays are (items, rows, columns, p, 4), and an operand's single item stands for any.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from ..codegen import (
    Array,
    Pointer,
    Value,
    Variable,
    constant,
    either,
    loop,
    unit_times,
    when,
    zeros,
)
from ..runtime.jit import INT, Floats, Integers, reads, vector_kernel, writes
from ..runtime.subnormals import flushing_subnormals
from ..runtime.threads import spread
from ..runtime.thresholds import BAND_BYTES

_Range: TypeAlias = tuple[Value, Value]  # where it starts and stops

_SHORTEST_RUN = 256  # frequencies: two pages of a tube, which the processor then prefetches
_BLOCK = 128  # terms summed apart: keeps rounding errors small and the right factor in cache


def _dot(
    a: Pointer, a_step: Value, near: Pointer, far: Pointer, b_step: Value, count: Value
) -> Value:
    """Σ a1 near + (a2 j) far, packed, where a = a1 + a2 j. With far = near that is Σ a near.

    There is one sum for each component of a, so i, j and k are applied only once, at the end.
    """
    sums = [Variable(zeros(4)) for _ in range(4)]
    with loop(0, count) as term:
        for c, b in enumerate((near, near, far, far)):
            sums[c].value += b.load(term * b_step, 4) * (a + term * a_step)[c]
    w, x, y, z = (total.value for total in sums)
    return (w + unit_times(1, x)) + (unit_times(2, y) + unit_times(3, z))


class _Entry(NamedTuple):
    """Slice t of one tube of the result, and a block of the row and column that make it."""

    t: Value
    row: Pointer
    column: Pointer
    length: Value  # tubes in the block
    total: Variable[Value]


@contextlib.contextmanager
def _each_entry(
    a: Array, b: Array, c: Array, flush: Value, tubes: _Range, slices: _Range
) -> Iterator[_Entry]:
    """Go through some slices of some tubes of `c`, and store what the block adds to `total`."""
    start, stop = tubes
    _, m, s, p, _ = c.shape
    n = a.shape[2]
    with flushing_subnormals(flush), loop(0, n, _BLOCK) as first:
        item = Variable(start // (m * s))
        i = Variable(start // s % m)
        j = Variable(start % s)
        with loop(start, stop) as tube:
            row = a.data + item.value * a.step(0) + i.value * a.step(1) + first * a.step(2)
            column = b.data + item.value * b.step(0) + first * b.step(1) + j.value * b.step(2)
            with loop(*slices) as t:
                target = c.data + 4 * (tube * p + t)
                total = Variable(zeros(4))
                with when(first > 0):
                    total.value = target.load(0, 4)
                yield _Entry(t, row, column, (n - first).at_most(_BLOCK), total)
                target.store(0, total.value)
            j.value += 1
            with when(j.value == s):
                j.value = 0
                i.value += 1
                with when(i.value == m):
                    i.value = 0
                    item.value += 1


_OPERANDS = reads(5, "A"), reads(5, "A"), writes(5)


@vector_kernel(*_OPERANDS, INT, INT, INT, checked=False)
def _convolve_slices(a: Array, b: Array, c: Array, flush: Value, start: Value, stop: Value) -> None:
    p = c.shape[3]
    a_step, a_slice = a.step(2), a.step(3)
    b_step, b_slice = b.step(1), b.step(3)
    with _each_entry(a, b, c, flush, (start, stop), (constant(0), p)) as entry:
        t, row, column, count, total = entry
        for long_tubes in either(p > 2 * count):  # the longer of the two sums goes inside
            if long_tubes:
                with loop(0, count) as term:
                    # First r up to t, and then the rest, for which t - r wraps around.
                    for first, last, length in ((0, t, t + 1), (t + 1, p - 1, p - 1 - t)):
                        x = row + term * a_step + last * a_slice
                        y = column + term * b_step + first * b_slice
                        total.value += _dot(x, -a_slice, y, y, b_slice, length)
            else:
                with loop(0, p) as r:
                    x = row + (t >= r).choose(t - r, t - r + p) * a_slice
                    y = column + r * b_slice
                    total.value += _dot(x, a_step, y, y, b_step, count)


@vector_kernel(*_OPERANDS, reads(1, dtype=INT), INT, INT, INT, INT, checked=False)
def _multiply_spectra(
    a: Array, b: Array, c: Array, mirror: Array, run: Value, flush: Value, start: Value, stop: Value
) -> None:
    """Fill frequencies `start` to `stop` of all tubes, so many at a time."""
    tubes = constant(0), c.shape[0] * c.shape[1] * c.shape[2]
    with (
        loop(start, stop, run) as first,
        _each_entry(a, b, c, flush, tubes, (first, (first + run).at_most(stop))) as entry,
    ):
        k, row, column, count, total = entry
        near = column + k * b.step(3)
        far = column + mirror.data[k] * b.step(3)
        total.value += _dot(row + k * a.step(3), a.step(2), near, far, b.step(1), count)


def widened(x: Floats) -> Floats:
    """With all four components."""
    if x.shape[-1] == 4:
        return x
    wide = np.zeros((*x.shape[:-1], 4))
    wide[..., : x.shape[-1]] = x
    return wide


def by_definition(a: Floats, b: Floats, c: Floats, workers: int, flush: bool) -> None:
    """Fill the contiguous `c` by c[t] = Σ a[t - r] b[r]. The operands may be narrower than 4."""
    a, b = widened(a), widened(b)
    tubes = math.prod(c.shape[:3])
    spread(lambda _, *bounds: _convolve_slices.call(a, b, c, flush, *bounds), tubes, workers)


def multiply_spectra(
    a: Floats, b: Floats, c: Floats, mirror: Integers, workers: int, flush: bool
) -> None:
    """Fill the contiguous `c` by c[k] = a1[k] b[k] + (a2[k] j) b[-k], where -k is ``mirror[k]``.

    These are the permuted slice products, for spectra as `slice_products.py` derives them.
    """
    p = len(mirror)
    # With so few frequencies at a time, the operands stay in cache for all their uses.
    run = max(_SHORTEST_RUN, p * BAND_BYTES // (a.nbytes + 2 * b.nbytes))
    spread(
        lambda _, *bounds: _multiply_spectra.call(a, b, c, mirror, run, flush, *bounds), p, workers
    )
