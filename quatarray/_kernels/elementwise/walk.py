"""Code that walks through arrays of any shape and strides, broadcasting them to the last one.

It reads each array's header where NumPy's C API puts it (`PyArrayObject`, part of the ABI). So one
signature serves every number of axes, and Python reshapes and checks nothing.
"""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, models, register_model, unbox

from ..codegen.values import Value, Variable, escape, loop, when

# An element's size in bytes. Only quaternions have an axis of components.
QUATERNION, REAL, TRUTH = 32, 8, 1

_DATA, _NDIM, _SHAPE, _STRIDES, _FLAGS = 0, 1, 2, 3, 6  # words after the object's own header
_ALIGNED, _WRITEABLE = 0x100, 0x400
_MAX_AXES = 64
_LENGTH, _INDEX, _STEPS = 0, 1, 2  # a row of the table of axes


class _AnyArray(types.Type):
    """The numba type of an ndarray that reaches a kernel as the address of the object."""


ANY_ARRAY = _AnyArray("quatarray.any_array")


@register_model(_AnyArray)
class _AddressModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _AnyArray) -> None:
        super().__init__(manager, kind, ir.IntType(64))


@unbox(_AnyArray)
def _unbox(kind: _AnyArray, array: ir.Value, context: Any) -> NativeValue:
    return NativeValue(context.builder.ptrtoint(array, ir.IntType(64)))


class _Header:
    """The ndarray at `address`, as an array of elements of `size` bytes."""

    def __init__(self, address: Value, size: int) -> None:
        self._words = (address + object.__basicsize__).as_integers()
        self.size, self.data = size, self._words[_DATA]
        self.ndim, self.flags = self._c_int(_NDIM) - int(size == QUATERNION), self._c_int(_FLAGS)

    def _c_int(self, word: int) -> Value:
        builder = self._words.builder
        pointer = builder.bitcast((self._words + word).raw, ir.IntType(32).as_pointer())
        return Value(builder, builder.sext(builder.load(pointer), ir.IntType(64)))

    def axis(self, back: Value) -> tuple[Value, Value]:
        """The length and step of an axis, counted from the last. What broadcasts has step 0."""
        length, step = Variable(back.like(1)), Variable(back.like(0))
        with when(back < self.ndim):
            length.value = self._words[_SHAPE].as_integers()[self.ndim - back - 1]
            step.value = self._words[_STRIDES].as_integers()[self.ndim - back - 1]
        return length.value, length.value.equals(1).choose(back.like(0), step.value)


class Walk:
    """The elements of some inputs and an output in C order, as runs with constant steps.

    Attributes
    ----------
    count
        The output's number of elements.
    unfit
        Whether an input does not broadcast to the output, or overlaps it other than element for
        element; or an array is misaligned; or the output is read-only or repeats elements.
    """

    def __init__(self, addresses: Sequence[Value], sizes: Sequence[int]) -> None:
        self._arrays = arrays = [_Header(*pair) for pair in zip(addresses, sizes, strict=True)]
        out = arrays[-1]
        builder, zero = out.data.builder, out.data.like(0)
        self._width = _STEPS + len(arrays)
        space = cgutils.alloca_once(builder, zero.raw.type, size=self._width * (_MAX_AXES + 1))
        self._table, self._top = Value(builder, space), Variable(zero)
        for column in range(self._width):
            self._table[column] = zero.like(int(column == _LENGTH))

        count, unfit = Variable(zero + 1), Variable((out.flags & _WRITEABLE).equals(0))
        lows, highs = [Variable(x.data) for x in arrays], [Variable(x.data) for x in arrays]
        same = [Variable(x.data.equals(out.data) & int(x.size == out.size)) for x in arrays]
        with loop(0, out.ndim) as back:
            lengths, steps = zip(*[x.axis(back) for x in arrays], strict=True)
            length = lengths[-1]
            count.value *= length
            for own in lengths[:-1]:
                unfit.value |= ~(own.equals(1) | own.equals(length))
            with when(length > 1):
                unfit.value |= steps[-1].equals(0)
                for n, step in enumerate(steps):
                    lows[n].value += (step * (length - 1)).at_most(0)
                    highs[n].value += (step * (length - 1)).at_least(0)
                    same[n].value &= step.equals(steps[-1])
                self._add_axis(length, steps)
        for n, x in enumerate(arrays):
            below = highs[n].value + x.size <= lows[-1].value
            above = highs[-1].value + out.size <= lows[n].value
            unfit.value |= ~(same[n].value | below | above)
            unfit.value |= (x.ndim > out.ndim) | (x.flags & _ALIGNED).equals(0)
        self.count, self.unfit = count.value, unfit.value

    def _row(self, level: Value) -> Value:
        return self._table + level * self._width

    def _add_axis(self, length: Value, steps: Sequence[Value]) -> None:
        """Put an axis outside the others, merged with the outermost if the steps allow."""
        row = self._row(self._top.value)
        merges = length.equals(length)
        for n, step in enumerate(steps):
            merges &= step.equals(row[_STEPS + n] * row[_LENGTH])
        with when(~merges & (row[_LENGTH] > 1)):
            self._top.value += 1
            self._row(self._top.value)[_LENGTH] = length.like(1)
        row = self._row(self._top.value)
        with when(row[_LENGTH].equals(1)):
            for n, step in enumerate(steps):
                row[_STEPS + n] = step
        row[_LENGTH] *= length

    @contextlib.contextmanager
    def runs(
        self, start: Value, stop: Value
    ) -> Iterator[tuple[Value, Value, list[Value], list[Value]]]:
        """Repeat the block for each run among the elements from `start` to `stop`.

        It gets the run's position and length, and each array's address and step in bytes.
        """
        length, levels = self._table[_LENGTH], self._top.value + 1
        steps = [self._table[_STEPS + n] for n in range(len(self._arrays))]
        addresses = [Variable(x.data) for x in self._arrays]

        def move(row: Value, index: Value, distance: Value) -> None:
            row[_INDEX] = index
            for n, address in enumerate(addresses):
                address.value += distance * row[_STEPS + n]

        rest = Variable(first := start // length)
        with loop(1, levels) as level:
            row = self._row(level)
            outer = rest.value // row[_LENGTH]
            index = rest.value - outer * row[_LENGTH]
            move(row, index, index)
            rest.value = outer
        with loop(first * length, stop, length) as position:
            skip = (start - position).at_least(0)
            here = [x.value + skip * step for x, step in zip(addresses, steps, strict=True)]
            yield position + skip, (stop - position).at_most(length) - skip, here, steps
            with escape(start.builder) as leave_if, loop(1, levels) as level:
                row = self._row(level)
                old = row[_INDEX]
                index = (old + 1 < row[_LENGTH]).choose(old + 1, 0)
                move(row, index, index - old)
                leave_if(index > 0)
