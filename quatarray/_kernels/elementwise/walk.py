"""Code that walks through arrays of any shape and strides, broadcasting them to the last one.

Axes are merged wherever the strides allow. What is left of the innermost one is a *run*.
"""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..codegen import (
    Number,
    Pointer,
    Value,
    Variable,
    constant,
    either,
    escape,
    floats_at,
    loop,
    on_stack,
    repeating,
    when,
)
from ..runtime.thresholds import PREFETCHED_ELEMENTS, PREFETCHED_RUN
from .elements import VECTOR, Element, Place
from .headers import Header

_MOST_AXES = 64
_LENGTH, _INDEX, _STEPS = 0, 1, 2  # a row of the table of axes; each array has a step


class Block(NamedTuple):
    """The elements that fill a formula's lanes. Spare lanes repeat the first."""

    position: Value  # in C order
    length: Value
    places: list[Place]


def _fill(offsets: Pointer, lanes: int, start: Number, step: Number) -> None:
    """Write so many evenly spaced integers, as one vector."""
    floats_at(offsets.address()).store(0, (constant(range(lanes)) * step + start).from_bits())


class _Array:
    """One array of a walk, and the addresses between which its elements lie."""

    def __init__(self, address: Value, element: Element) -> None:
        self.element = element
        self.header = Header(address, len(element.shape))
        self.width, self.gap = constant(1), constant(8)
        if element.shape:
            self.width, self.gap = self.header.axis(constant(-1))
        self.low = Variable(self.header.data)
        self.high = Variable(self.header.data + min(element.size, 8))
        self._extend(self.width, self.gap)
        self.contiguous = Variable(True)  # in the walk's order
        self.single = Variable(True)  # whether all its elements are the same one

    def add_axis(self, length: Value, step: Value, inner: Value) -> None:
        """Take an axis into account that has so many `inner` elements for each index."""
        self._extend(length, step)
        self.contiguous.value &= step == inner * self.element.size
        self.single.value &= step == 0

    def _extend(self, length: Value, step: Value) -> None:
        self.low.value += (step * (length - 1)).at_most(0)
        self.high.value += (step * (length - 1)).at_least(0)


class Walk:
    """The elements of some operands and an output, in C order.

    Attributes
    ----------
    count
        The output's number of elements.
    unfit
        Whether an operand does not broadcast to the output, or overlaps it other than element for
        element; or the output is read-only or repeats elements; or an array is misaligned, or has
        the wrong components. These must be adjacent, except in an operand of 3-vectors.
    """

    def __init__(self, addresses: Sequence[Value], elements: Sequence[Element]) -> None:
        self._arrays = [_Array(*pair) for pair in zip(addresses, elements, strict=True)]
        *operands, out = self._arrays
        self._columns = _STEPS + len(self._arrays)
        self._table = on_stack(int, self._columns * (_MOST_AXES + 1))
        self._top = Variable(0)  # the row of the outermost axis
        for column in range(self._columns):
            self._table[column] = int(column == _LENGTH)

        count = Variable(1)
        unfit = Variable(~out.header.writeable)
        misplaced = Variable(False)  # which does not matter if there are no elements
        is_out = [
            Variable((x.header.data == out.header.data) & (x.element is out.element))
            for x in operands
        ]
        with loop(0, out.header.ndim) as back:
            lengths, steps = zip(*[x.header.axis(back) for x in self._arrays], strict=True)
            length = lengths[-1]
            for own in lengths[:-1]:
                unfit.value |= (own != 1) & (own != length)
            with when(length > 1):
                misplaced.value |= steps[-1] == 0
                for x, step in zip(self._arrays, steps, strict=True):
                    x.add_axis(length, step, count.value)
                for same, step in zip(is_out, steps[:-1], strict=True):
                    same.value &= step == steps[-1]
                self._add_axis(length, steps)
            count.value *= length
        for x, same in zip(operands, is_out, strict=True):
            apart = (x.high.value <= out.low.value) | (out.high.value <= x.low.value)
            misplaced.value |= ~(apart | same.value)
        for x in self._arrays:
            unfit.value |= (x.header.ndim > out.header.ndim) | (x.width != x.element.width)
            misplaced.value |= ~x.header.aligned
            if x is out or x.element is not VECTOR:
                misplaced.value |= x.gap != 8
        self.count = count.value
        self.unfit = unfit.value | (misplaced.value & (self.count > 0))
        self._steps = [self._table[_STEPS + n] for n in range(len(self._arrays))]  # within a run

        # Where the walk is: each array's next element, and how many are left of its run.
        self._addresses = [Variable(0) for _ in self._arrays]
        self._left = Variable(0)

    def _row(self, level: Number) -> Pointer:
        return self._table + level * self._columns

    def _add_axis(self, length: Value, steps: Sequence[Value]) -> None:
        """Put an axis outside the others, merged with the outermost if the steps allow."""
        row = self._row(self._top.value)
        merges = constant(True)
        for n, step in enumerate(steps):
            merges &= step == row[_STEPS + n] * row[_LENGTH]
        with when(~merges & (row[_LENGTH] > 1)):
            self._top.value += 1
            self._row(self._top.value)[_LENGTH] = 1
        row = self._row(self._top.value)
        with when(row[_LENGTH] == 1):
            for n, step in enumerate(steps):
                row[_STEPS + n] = step
        row[_LENGTH] *= length

    def _move(self, row: Pointer, distance: Number) -> None:
        for n, address in enumerate(self._addresses):
            address.value += row[_STEPS + n] * distance

    def _advance(self, count: Number) -> None:
        self._left.value -= count
        for address, step in zip(self._addresses, self._steps, strict=True):
            address.value += step * count

    def _go_to(self, position: Value) -> None:
        for address, x in zip(self._addresses, self._arrays, strict=True):
            address.value = x.header.data
        rest = Variable(position)
        with loop(0, self._top.value + 1) as level:
            row = self._row(level)
            row[_INDEX] = rest.value % row[_LENGTH]
            rest.value //= row[_LENGTH]
            self._move(row, row[_INDEX])
        self._left.value = self._table[_LENGTH] - self._table[_INDEX]

    def _start_run_if_due(self) -> None:
        with when(self._left.value == 0):
            self._advance(-self._table[_LENGTH])
            with escape() as leave_if, loop(1, self._top.value + 1) as level:
                row = self._row(level)
                old = row[_INDEX]
                row[_INDEX] = (old + 1 < row[_LENGTH]).choose(old + 1, 0)
                self._move(row, row[_INDEX] - old)
                leave_if(row[_INDEX] > 0)

    def _list_block(self, length: Value, lanes: int, tables: Sequence[Pointer]) -> None:
        """Go past so many elements, and note their offsets from the first, a run at a time."""
        firsts = [address.value for address in self._addresses]
        listed = Variable(0)
        with repeating(lambda: listed.value < length):
            self._start_run_if_due()
            for n, offsets in enumerate(tables):
                start = self._addresses[n].value - firsts[n]
                _fill(offsets + listed.value, lanes, start, self._steps[n])
            count = self._left.value.at_most(length - listed.value)
            listed.value += count
            self._advance(count)
        for offsets in tables:
            _fill(offsets + length, lanes, 0, 0)

    @contextlib.contextmanager
    def blocks(self, start: Value, stop: Value, lanes: int) -> Iterator[Block]:
        """Repeat the code under it for each block of the elements from `start` to `stop`.

        The whole blocks of a run share a table of offsets, and have a tight loop. A block that
        crosses runs, or ends early, has its elements listed.
        """
        regular = [on_stack(int, lanes) for _ in self._steps]
        listed = [on_stack(int, 2 * lanes) for _ in self._steps]
        for offsets, step in zip(regular, self._steps, strict=True):
            _fill(offsets, lanes, 0, step)
        streams = (self.count >= PREFETCHED_ELEMENTS) & (self._table[_LENGTH] >= PREFETCHED_RUN)
        self._go_to(start)
        done = Variable(start)
        with repeating(lambda: done.value < stop):
            self._start_run_if_due()
            first = done.value
            length = (stop - first).at_most(lanes)
            whole = self._left.value.at_most(stop - first) & -lanes  # elements in whole blocks
            is_regular = whole > 0
            places = []
            for n, (x, step) in enumerate(zip(self._arrays, self._steps, strict=True)):
                in_order = is_regular & (step == x.element.size)
                in_order |= x.contiguous.value & (length == lanes)
                place = Place(
                    x.element,
                    self._addresses[n].value,
                    regular[n].where(is_regular, listed[n]),
                    x.gap,
                    adjacent=in_order & (x.gap == 8),
                    repeated=(is_regular & (step == 0)) | x.single.value,
                )
                places.append(place)
            for in_one_run in either(is_regular):
                if in_one_run:
                    self._advance(whole)
                else:
                    self._list_block(length, lanes, listed)
            count = whole.at_least(length)
            done.value += count
            with loop(0, count, lanes) as index:
                pairs = zip(places, self._steps, strict=True)
                moved = [x._replace(address=x.address + index * step) for x, step in pairs]
                with when(streams):
                    for place in moved:
                        place.look_ahead(lanes)
                yield Block(first + index, length, moved)
