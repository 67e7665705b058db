"""Kernels that sum or scan the rows of (stacks, rows, columns, 4) arrays, at any strides.

An element is one packed vector. A task is a strip of one stack's columns, and takes a block of rows
at a time, so that memory is read in order whichever axis is reduced. The kernels serve ordinary
values: they return 1 if a result is not finite or may have lost digits, and the caller takes care.
"""

import math
from typing import NamedTuple

from ..._util.hamilton import CONJUGATE
from ..codegen import (
    Array,
    Number,
    Pointer,
    Value,
    Variable,
    advancing,
    cases,
    ceil_div,
    constant,
    either,
    loop,
    packed_product,
    prefetch,
    shuffle,
    when,
    zeros,
)
from ..runtime.jit import FLOAT, INT, reads, vector_kernel, writes

# The terms of a sum: x, |x - y|², x y and conj(x) y. Scans take the first and third.
VALUES, SQUARES, PRODUCTS, CONJUGATE_PRODUCTS = range(4)

STRIP = 1024  # columns in a task
SEGMENT = 16_384  # the most rows in a task of `sums`
LEVELS = 12  # partial sums of a column: one for each bit of the number of blocks in a segment

_TINY = 1e-280  # a smaller sum of squares may have lost digits to underflow
_AHEAD = 32  # bytes to prefetch ahead for each row of a block
_NEAR = 64  # floats: rows that are further apart are each a stream for the prefetcher


class _Column(NamedTuple):
    """The elements from one row down."""

    top: Pointer
    step: Value

    @classmethod
    def of(cls, x: Array, stack: Value, row: Number, column: Value) -> "_Column":
        """An axis of length 1 is broadcast."""
        return cls(x.data + stack * x.step(0) + row * x.step(1) + column * x.step(2), x.step(1))

    def at(self, row: Number) -> Pointer:
        return self.top + self.step * row

    def element(self, row: Number) -> Value:
        return self.at(row).load(0, 4)


def _block_rows(step: Value) -> Value:
    return (abs(step) <= _NEAR).choose(64, 8)


def _term(kind: int, a: _Column, b: _Column, row: Value) -> Value:
    x = a.element(row)
    if kind == VALUES:
        return x
    y = b.element(row)
    if kind == SQUARES:
        return (x - y) * (x - y)
    return packed_product(x if kind == PRODUCTS else x * constant(CONJUGATE.tolist()), y)


def _sum_of(chains: list[Variable[Value]]) -> Value:
    return (chains[0].value + chains[1].value) + (chains[2].value + chains[3].value)


def _adjacent_sum(kind: int, a: _Column, b: _Column, index: Variable[Value], rows: Value) -> Value:
    """The terms of adjacent elements, eight at a time and two to a vector. Advances `index`."""
    chains = [Variable(zeros(8)) for _ in range(4)]
    centre = b.element(0)
    with advancing(index, rows - 7, 8) as i:
        for n, chain in enumerate(chains):
            pair = a.top + 4 * (i + 2 * n)
            prefetch(pair.address() + 128 * _AHEAD)
            term = pair.load(0, 8)
            if kind == SQUARES:
                term -= shuffle(centre, centre, range(8))
                term *= term
            chain.value += term
    both = _sum_of(chains)
    return shuffle(both, both, range(4)) + shuffle(both, both, range(4, 8))


def _block_sum(kind: int, a: _Column, b: _Column, rows: Value) -> Value:
    """The sum of so many terms, in four chains that hide the latency of adding."""
    chains = [Variable(zeros(4)) for _ in range(4)]
    index = Variable(0)
    if kind in (VALUES, SQUARES):
        with when((a.step == 4) & (b.step == (4 if kind == VALUES else 0))):
            chains[0].value = _adjacent_sum(kind, a, b, index, rows)
    with advancing(index, rows - 3, 4) as i:
        for n, chain in enumerate(chains):
            for x in [a] if kind in (VALUES, SQUARES) else [a, b]:
                prefetch(x.at(i + n).address() + _block_rows(a.step) * _AHEAD)
            chain.value += _term(kind, a, b, i + n)
    with advancing(index, rows) as i:
        chains[0].value += _term(kind, a, b, i)
    return _sum_of(chains)


def _any_difference(a: _Column, b: _Column, rows: Value) -> Value:
    total = Variable(zeros(4))
    with loop(0, rows) as i:
        total.value += abs(a.element(i) - b.element(i))
    return total.value.sum() != 0.0


def _strip(task: Value, columns: Value) -> tuple[Value, Value, Value]:
    """What is left of a task's number, and its first column and number of columns."""
    strips = ceil_div(columns, STRIP)
    first = task % strips * STRIP
    return task // strips, first, (columns - first).at_most(STRIP)


class _Probe:
    """Whether any of some results is not finite: a sum of them times zero is then NaN."""

    def __init__(self) -> None:
        self._total = Variable(zeros(4))

    def add(self, result: Value) -> None:
        self._total.value += result * 0.0

    @property
    def failed(self) -> Value:
        return self._total.value.sum() != 0.0


_IN = reads(4, "A")


@vector_kernel(INT, _IN, _IN, writes(1), writes(1), INT, FLOAT, INT, INT, checked=False)
def sums(
    kinds: Value,
    x: Array,
    y: Array,
    out: Array,
    partial: Array,
    segment: Value,
    divisor: Value,
    start: Value,
    stop: Value,
) -> Value:
    """Do the tasks from `start` to `stop`, which each sum up to `segment` rows.

    `out` is (stacks, segments, columns), of reals for `SQUARES`, and else of elements, which are
    divided by `divisor`. `partial` holds `LEVELS` elements for each column of a strip.
    """

    def columns_at(row: Value, c: Value) -> tuple[_Column, _Column]:
        return _Column.of(x, stack, row, first + c), _Column.of(y, stack, row, first + c)

    def deliver(kind: int, total: Value, c: Value) -> None:
        at = line * columns + first + c
        if kind != SQUARES:
            for whole in either(divisor == 1.0):
                out.data.store(4 * at, total if whole else total / divisor)
            probe.add(total)
            return
        out.data[at] = squares = total.sum()
        with when(~((squares >= _TINY) & (squares < math.inf))):
            lost_digits.value |= _any_difference(*columns_at(top, c), bottom - top)

    _, length, columns, _ = x.shape
    segments = ceil_div(length, segment)
    block = _block_rows(x.step(1))
    probe = _Probe()
    lost_digits = Variable(False)
    for kind in cases(kinds, range(4)):
        with loop(start, stop) as task:
            line, first, width = _strip(task, columns)
            stack = line // segments
            top = line % segments * segment
            bottom = (top + segment).at_most(length)
            # Pairwise summation without recursion: block n absorbs a waiting sum for each carry
            # in n + 1, and the last block absorbs them all.
            waiting = Variable(0)
            number = Variable(0)
            with loop(top, bottom, block) as row:
                last = row + block >= bottom
                number.value += 1
                kept = last.choose(0, waiting.value - number.value.trailing_zeros())
                with loop(0, width) as c:
                    rows = (bottom - row).at_most(block)
                    total = Variable(_block_sum(kind, *columns_at(row, c), rows))
                    with loop(1, waiting.value - kept + 1) as n:
                        total.value += partial.data.load(((waiting.value - n) * width + c) * 4, 4)
                    for done in either(last):
                        if done:
                            deliver(kind, total.value, c)
                        else:
                            partial.data.store((kept * width + c) * 4, total.value)
                waiting.value = kept + 1
    return (probe.failed | lost_digits.value).choose(1, 0)


@vector_kernel(INT, _IN, _IN, writes(4, "A"), INT, INT, checked=False)
def scans(kinds: Value, x: Array, seed: Array, out: Array, start: Value, stop: Value) -> Value:
    """Running sums or products, strictly in order, with the first row of `seed` for that of `x`.

    An `out` of one row keeps only the last.
    """
    _, length, columns, _ = x.shape
    block = _block_rows(x.step(1))
    probe = _Probe()
    for kind in cases(kinds, (VALUES, PRODUCTS)):
        combine = Value.__add__ if kind == VALUES else packed_product
        with loop(start, stop) as task:
            stack, first, width = _strip(task, columns)
            with (
                loop(0, length, block) as row,
                when(~probe.failed),
                loop(first, first + width) as c,
            ):
                source, seeds, target = (_Column.of(y, stack, 0, c) for y in (x, seed, out))
                with when(row == 0):
                    target.top.store(0, seeds.element(0))
                top = row.at_least(1)
                total = Variable(target.element(top - 1))
                with loop(top, (row + block).at_most(length)) as i:
                    for column in (source, target):
                        prefetch(column.at(i).address() + block * _AHEAD)
                    total.value = combine(total.value, source.element(i))
                    target.at(i).store(0, total.value)
                probe.add(total.value)  # what is not finite stays so
    return probe.failed.choose(1, 0)
