"""Code that walks through arrays of any shape and strides, broadcasting them to the output.

Axes are merged wherever the strides allow. What is left of the innermost one is a *run*. The number
of arrays is known only at run time, so that this is compiled just once.
"""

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
    read_record,
    repeating,
    when,
    write_record,
)
from ..codegen.pointers import copy_byte
from ..runtime.headers import Header

MOST_ARRAYS = 6
_MOST_AXES = 64


class Layout(NamedTuple):
    """One array of a walk. All distances are in bytes."""

    data: Value
    size: Value  # of an element
    gap: Value  # between components
    contiguous: Value  # 1 if it is, in the walk's order
    single: Value  # 1 if all its elements are the same one


class Walk:
    """The elements of an output, which is array 0, and of its operands, in C order.

    Attributes
    ----------
    count
        The output's number of elements.
    unfit
        Whether an operand does not broadcast to the output, or overlaps it other than element for
        element; or the output is read-only or repeats elements; or an array is misaligned, or has
        the wrong number of components.
    """

    def __init__(self, objects: Pointer, sizes: Pointer, arrays: Value) -> None:
        self.arrays = arrays
        self._layouts = on_stack(int, len(Layout._fields) * MOST_ARRAYS)
        # The axes that are longer than 1, from the innermost on.
        self._lengths = on_stack(int, _MOST_AXES)
        self._steps = on_stack(int, _MOST_AXES * MOST_ARRAYS)
        self._index = on_stack(int, _MOST_AXES)  # of the next element
        self._axes = Variable(0)
        self.count, self.unfit = self._read_headers(objects, sizes)
        self._merge_axes()

    def layout(self, n: Number) -> Layout:
        """That of one array."""
        return read_record(self._layouts + n * len(Layout._fields), Layout)

    def step(self, n: Number, axis: Number = 0) -> Value:
        """The bytes between an array's elements along an axis, by default within a run."""
        return self._steps[axis * MOST_ARRAYS + n]

    @property
    def axes(self) -> Value:
        """How many are left after merging."""
        return self._axes.value

    @property
    def run_length(self) -> Value:
        """The elements in a run."""
        return self._lengths[0]

    @property
    def left_in_run(self) -> Value:
        """Those that remain of the current one."""
        return self._lengths[0] - self._index[0]

    @property
    def runs_left_in_plane(self) -> Value:
        """Those along the second axis, if there is one, counting the current run."""
        return self._lengths[1] - self._index[1]

    def _read_headers(self, objects: Pointer, sizes: Pointer) -> tuple[Value, Value]:
        out = Header(objects[0], inner=(sizes[0] > 8).choose(1, 0))
        count = Variable(1)
        unfit = Variable(~out.writeable)
        misplaced = Variable(False)  # which does not matter if there are no elements
        out_low, out_high = Variable(0), Variable(0)
        with loop(0, self.arrays) as n:
            size = sizes[n]
            header = Header(objects[n], inner=(size > 8).choose(1, 0))
            width, gap = header.axis((size > 8).choose(-1, _MOST_AXES))
            gap = (size > 8).choose(gap, 8)
            unfit.value |= (header.ndim > out.ndim) | (width != (size + 7) // 8)
            # The array lies between these two addresses.
            low = Variable(header.data + (gap * (width - 1)).at_most(0))
            high = Variable(header.data + (gap * (width - 1)).at_least(0) + size.at_most(8))
            contiguous = Variable(gap == 8)
            single = Variable(True)
            is_out = Variable((header.data == out.data) & (size == sizes[0]) & (gap == 8))
            self._steps[n] = 0  # in case no axis is longer than 1
            self._axes.value = 0
            count.value = 1
            with loop(0, out.ndim) as back:
                length, out_step = out.axis(back)
                own_length, step = header.axis(back)
                unfit.value |= (own_length != 1) & (own_length != length)
                with when(length > 1):
                    self._lengths[self._axes.value] = length
                    self._steps[self._axes.value * MOST_ARRAYS + n] = step
                    self._axes.value += 1
                    low.value += (step * (length - 1)).at_most(0)
                    high.value += (step * (length - 1)).at_least(0)
                    contiguous.value &= step == count.value * size
                    single.value &= step == 0
                    is_out.value &= step == out_step
                    misplaced.value |= out_step == 0
                count.value *= length
            with when(n == 0):
                out_low.value, out_high.value = low.value, high.value
            apart = (high.value <= out_low.value) | (out_high.value <= low.value)
            misplaced.value |= ~header.aligned | ~(apart | is_out.value)
            flags = (x.value.choose(1, 0) for x in (contiguous, single))
            layout = Layout(header.data, size, gap, *flags)
            write_record(self._layouts + n * len(layout), layout)
        return count.value, unfit.value | (misplaced.value & (count.value > 0))

    def _merge_axes(self) -> None:
        """Join each axis to the one inside it, if that is right for every array."""
        with when(self._axes.value == 0):
            self._lengths[0] = 1
        top = Variable(0)
        with loop(1, self._axes.value) as axis:
            merges = Variable(True)
            with loop(0, self.arrays) as n:
                whole = self.step(n, top.value) * self._lengths[top.value]
                merges.value &= self.step(n, axis) == whole
            for merged in either(merges.value):
                if merged:
                    self._lengths[top.value] *= self._lengths[axis]
                    continue
                top.value += 1
                self._lengths[top.value] = self._lengths[axis]
                with loop(0, self.arrays) as n:
                    self._steps[top.value * MOST_ARRAYS + n] = self.step(n, axis)
        self._axes.value = top.value + 1

    def rewind(self) -> None:
        """Make the first element the next."""
        with loop(0, self._axes.value) as axis:
            self._index[axis] = 0

    def advance(self, count: Value) -> None:
        """Go past so many elements."""
        carry = Variable(count)
        with loop(0, self._axes.value) as axis, when(carry.value):
            index = self._index[axis] + carry.value
            length = self._lengths[axis]
            for far in either(index >= 2 * length):  # only then is a division needed
                carry.value = index // length if far else (index >= length).choose(1, 0)
            self._index[axis] = index - carry.value * length

    def address(self, n: Number) -> Value:
        """That of an array's next element."""
        address = Variable(self.layout(n).data)
        with loop(0, self._axes.value) as axis:
            address.value += self._index[axis] * self.step(n, axis)
        return address.value

    def copy(self, n: Value, count: Value, buffer: Value, outwards: bool) -> None:
        """Copy an array's next `count` elements to a buffer, or `outwards` from it."""
        layout = self.layout(n)
        step = self.step(n)
        index = on_stack(int, _MOST_AXES)
        with loop(0, self._axes.value) as axis:
            index[axis] = self._index[axis]
        run = Variable(self.address(n) - index[0] * step)  # where the current one starts
        first = Variable(index[0])
        done = Variable(0)
        with repeating(lambda: done.value < count):
            length = (self.run_length - first.value).at_most(count - done.value)
            own = Row(run.value + first.value * step, step, layout.gap)
            buffered = Row(buffer + done.value * layout.size, layout.size, constant(8))
            source, target = (buffered, own) if outwards else (own, buffered)
            copy_row(source, target, length, layout.size)
            if outwards:
                with when(layout.size == 1), loop(0, length) as k:
                    copy_byte(source.start + k, target.start + k * step)
            done.value += length
            first.value = 0
            with escape() as leave_if, loop(1, self._axes.value) as axis:
                old = index[axis]
                index[axis] = (old + 1 < self._lengths[axis]).choose(old + 1, 0)
                run.value += (index[axis] - old) * self.step(n, axis)
                leave_if(index[axis])


class Row(NamedTuple):
    """Evenly spaced elements, in bytes."""

    start: Value
    step: Value
    gap: Value  # between components


def copy_row(source: Row, target: Row, count: Value, size: Value) -> None:
    """Copy so many elements of `size` bytes, if they are floats."""
    for quaternions in either((size == 32) & (source.gap == 8) & (target.gap == 8)):
        with loop(0, 1 if quaternions else size // 8) as c, loop(0, count) as k:
            old, new = (floats_at(x.start + k * x.step + c * x.gap) for x in (source, target))
            new.store(0, old.load(0, 4 if quaternions else 1))
