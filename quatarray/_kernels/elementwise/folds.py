"""Kernels that sum or scan the rows of (stacks, rows, columns, 4) arrays, at any strides.

An element is one vector. A task is a strip of one stack's columns, and takes a block of rows at a
time, so that memory is read in order whichever axis is reduced. The kernels serve ordinary values:
they return 1 if a result is not finite or may have lost digits, and the caller then takes care.
"""

import math
import operator
from collections.abc import Sequence
from typing import TypeAlias

from ..codegen.simd import pointer_to
from ..codegen.values import (
    Value,
    Variable,
    advancing,
    cases,
    either,
    gather,
    generated,
    loop,
    shuffle,
    when,
)
from ..runtime.jit import FLOAT, INT, Floats, kernel, reads, writes

# The terms of a sum: x, |x - y|², x y and conj(x) y. Scans take the first and third.
VALUES, SQUARES, PRODUCTS, CONJUGATE_PRODUCTS = range(4)

STRIP = 1024  # columns in a task
SEGMENT = 16_384  # the most rows in a task of `sums`
LEVELS = 12  # partial sums of a column: one for each bit of the number of blocks in a segment

_TINY = 1e-280  # a smaller sum of squares may have lost digits to underflow
_AHEAD = 32  # bytes to prefetch ahead for each row of a block

_Array: TypeAlias = tuple[Value, Sequence[Value], Sequence[Value]]  # pointer, shape and strides


class _Grid:
    """The addresses of an array's elements. An axis of length 1 is broadcast."""

    def __init__(self, array: _Array) -> None:
        pointer, self.shape, strides = array
        self._start = pointer.address()
        self._steps = [(self.shape[n] > 1).choose(strides[n], 0) for n in range(3)]
        self.row = self._steps[1]

    def at(self, stack: Value, row: Value, column: Value) -> Value:
        return self._start + stack * self._steps[0] + row * self.row + column * self._steps[2]

    def block(self) -> Value:
        """Rows to take together. If they are far apart, each is a stream for the prefetcher."""
        return ((self.row <= 512) & (self.row >= -512)).choose(self.row.like(64), 8)


def _load(address: Value) -> Value:
    return address.as_floats().load(0, 4)


def _signed(q: Value, *signs: float) -> Value:
    return q * gather([q.lane(0).like(sign) for sign in signs])


def _hamilton(a: Value, b: Value) -> Value:
    """a b, with the rounding and the signed zeros of `arithmetic.hamilton`."""

    def pick(q: Value, letters: str) -> Value:
        return shuffle(q, q, map("wxyz".index, letters))

    first = pick(a, "wwww").rounded_product(b)
    first += pick(a, "xxyz").rounded_product(_signed(pick(b, "xwww"), -1, 1, 1, 1))
    second = pick(a, "zyxy") * _signed(pick(b, "zzzx"), 1, -1, -1, -1)
    second += _signed(a.zeros(4), 1, 1, -1, -1)
    second += pick(a, "yzzx").rounded_product(pick(b, "yyxy"))
    return first + _signed(second, -1, -1, 1, 1)


def _term(kind: int, x: Value, y: Value) -> Value:
    if kind == VALUES:
        return _load(x)
    if kind == SQUARES:
        difference = _load(x) - _load(y)
        return difference * difference
    return _hamilton(_load(x) if kind == PRODUCTS else _signed(_load(x), 1, -1, -1, -1), _load(y))


def _adjacent_sum(kind: int, x: Value, y: Value, index: Variable, rows: Value) -> Value:
    """The terms of adjacent elements, eight at a time and two to a vector. Advances `index`."""
    chains, centre = [Variable(x.zeros(8)) for _ in range(4)], _load(y)
    with advancing(index, rows - 7, 8) as i:
        for n, chain in enumerate(chains):
            address = x + (i + 2 * n) * 32
            (address + 128 * _AHEAD).prefetch()
            term = address.as_floats().load(0, 8)
            if kind == SQUARES:
                term -= shuffle(centre, centre, range(8))
                term *= term
            chain.value += term
    both = (chains[0].value + chains[1].value) + (chains[2].value + chains[3].value)
    return shuffle(both, both, range(4)) + shuffle(both, both, range(4, 8))


def _block_sum(kind: int, a: _Grid, b: _Grid, place: Sequence[Value], rows: Value) -> Value:
    """The sum of so many terms down a column, in four chains."""
    x, y = a.at(*place), b.at(*place)
    chains = [Variable(x.zeros(4)) for _ in range(4)]
    index = Variable(rows.like(0))
    if kind <= SQUARES:
        with when(a.row.equals(32) & b.row.equals(32 if kind == VALUES else 0)):
            chains[0].value = _adjacent_sum(kind, x, y, index, rows)
    with advancing(index, rows - 3, 4) as i:
        for n, chain in enumerate(chains):
            left, right = x + (i + n) * a.row, y + (i + n) * b.row
            (left + a.block() * _AHEAD).prefetch()
            if kind >= PRODUCTS:
                (right + a.block() * _AHEAD).prefetch()
            chain.value += _term(kind, left, right)
    with advancing(index, rows) as i:
        chains[0].value += _term(kind, x + i * a.row, y + i * b.row)
    return (chains[0].value + chains[1].value) + (chains[2].value + chains[3].value)


def _any_difference(a: _Grid, b: _Grid, place: Sequence[Value], rows: Value) -> Value:
    x, y, total = a.at(*place), b.at(*place), Variable(rows.zeros(4))
    with loop(0, rows) as i:
        total.value += abs(_load(x + i * a.row) - _load(y + i * b.row))
    return total.value.fold(operator.add).nonzero()


def _trailing_zeros(n: Value) -> Value:
    return Value(n.builder, n.builder.cttz(n.raw, n.equals(0).like(1).raw))


def _strip(task: Value, columns: Value) -> tuple[Value, Value, Value]:
    """What is left of a task's number, and its first column and number of columns."""
    strips = (columns + (STRIP - 1)) // STRIP
    rest = task // strips
    first = (task - rest * strips) * STRIP
    return rest, first, (columns - first).at_most(STRIP)


def _is_spoilt(probe: Value) -> Value:
    """Whether a sum of results times zero has met one that is not finite."""
    return probe.fold(operator.add).nonzero()


@generated
def _sums(
    kinds: Value,
    x: _Array,
    y: _Array,
    out: Value,
    partial: Value,
    segment: Value,
    divisor: Value,
    start: Value,
    stop: Value,
) -> Value:
    a, b, zero = _Grid(x), _Grid(y), start.like(0)
    _, length, columns, _ = a.shape
    segments, block = (length + segment - 1) // segment, a.block()
    probe, doubtful = Variable(zero.zeros(4)), Variable(zero)
    for kind in cases(kinds, range(4)):
        with loop(start, stop) as task:
            line, first, width = _strip(task, columns)
            stack = line // segments
            top = (line - stack * segments) * segment
            bottom = (top + segment).at_most(length)
            # Pairwise summation without recursion: block n absorbs a waiting sum for each carry
            # in n + 1, and the last block absorbs them all.
            waiting, number = Variable(zero), Variable(zero)
            with loop(top, bottom, block) as row:
                last = row + block >= bottom
                number.value += 1
                kept = last.choose(zero, waiting.value - _trailing_zeros(number.value))
                with loop(0, width) as c:
                    rows = (bottom - row).at_most(block)
                    total = Variable(_block_sum(kind, a, b, (stack, row, first + c), rows))
                    with loop(1, waiting.value - kept + 1) as n:
                        total.value += partial.load(((waiting.value - n) * width + c) * 4, 4)
                    for done in either(last):
                        at = line * columns + first + c
                        if not done:
                            partial.store((kept * width + c) * 4, total.value)
                        elif kind == SQUARES:
                            out[at] = squares = total.value.fold(operator.add)
                            with when((squares < _TINY) | (squares >= math.inf)):
                                lost = _any_difference(a, b, (stack, top, first + c), bottom - top)
                                doubtful.value |= lost.choose(zero + 1, 0)
                        else:
                            for whole in either(divisor.equals(1.0)):
                                out.store(at * 4, total.value if whole else total.value / divisor)
                            probe.value += total.value * 0.0
                waiting.value = kept + 1
    return _is_spoilt(probe.value).choose(zero + 1, doubtful.value)


_IN = reads(4, "A")


@kernel(INT, _IN, _IN, writes(1), writes(1), INT, FLOAT, INT, INT, checked=False)
def sums(
    kind: int,
    x: Floats,
    y: Floats,
    out: Floats,
    partial: Floats,
    segment: int,
    divisor: float,
    start: int,
    stop: int,
) -> int:
    """Do the tasks from `start` to `stop`, which each sum up to `segment` rows.

    `out` is (stacks, segments, columns), of reals for `SQUARES`, and else of elements, which are
    divided by `divisor`. `partial` holds `LEVELS` elements for each column of a strip.
    """
    a, b = (pointer_to(x), x.shape, x.strides), (pointer_to(y), y.shape, y.strides)
    return _sums(kind, a, b, pointer_to(out), pointer_to(partial), segment, divisor, start, stop)


@generated
def _scans(kinds: Value, x: _Array, z: _Array, y: _Array, start: Value, stop: Value) -> Value:
    a, seed, out, zero = _Grid(x), _Grid(z), _Grid(y), start.like(0)
    _, length, columns, _ = a.shape
    block, probe = a.block(), Variable(zero.zeros(4))
    for kind in cases(kinds, (VALUES, PRODUCTS)):
        with loop(start, stop) as task:
            stack, first, width = _strip(task, columns)
            with loop(0, length, block) as row, when(~_is_spoilt(probe.value)):
                top = row.at_least(1)
                with loop(first, first + width) as c:
                    before = row.nonzero().choose(
                        out.at(stack, top - 1, c), seed.at(stack, zero, c)
                    )
                    total = Variable(_load(before))
                    with when(row.equals(0)):
                        out.at(stack, zero, c).as_floats().store(0, total.value)
                    with loop(top, (row + block).at_most(length)) as i:
                        source, target = a.at(stack, i, c), out.at(stack, i, c)
                        for address in (source, target):
                            (address + block * _AHEAD).prefetch()
                        combine = operator.add if kind == VALUES else _hamilton
                        total.value = combine(total.value, _load(source))
                        target.as_floats().store(0, total.value)
                    probe.value += total.value * 0.0  # what is not finite stays so
    return _is_spoilt(probe.value).choose(zero + 1, 0)


@kernel(INT, _IN, _IN, writes(4, "A"), INT, INT, checked=False)
def scans(kind: int, x: Floats, seed: Floats, out: Floats, start: int, stop: int) -> int:
    """Running sums or products, strictly in order, with the first row of `seed` for that of `x`.

    An `out` of one row keeps only the last.
    """
    a, b = (pointer_to(x), x.shape, x.strides), (pointer_to(out), out.shape, out.strides)
    return _scans(kind, a, (pointer_to(seed), seed.shape, seed.strides), b, start, stop)
