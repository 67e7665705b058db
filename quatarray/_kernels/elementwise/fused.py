"""One threaded vector loop around a formula for ordinary values.

A formula takes each operand as a list of vectors, one for each component. It returns the result's
components and the mask of the lanes in which they are right. The loop marks the other elements
with NaN, and a careful function does those again, with all its warnings.
"""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from types import FunctionType
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..codegen.processor import LANES
from ..codegen.values import Value, Variable, loop, shuffle, when
from ..runtime.jit import Floats, Kernel, reads, writes
from ..runtime.threads import spread
from ..runtime.thresholds import ELEMENTS_PER_THREAD
from ..runtime.workers import workers_for

Parts: TypeAlias = Sequence[Value]
Result: TypeAlias = tuple[Parts, Value]
Formula: TypeAlias = Callable[..., Result]

_AHEAD = 256  # floats by which prefetching leads, since the processor's own stops at each page


def dot(a: Parts, b: Parts) -> Value:
    """The sum of the components' products."""
    return functools.reduce(operator.add, map(operator.mul, a, b))


def all_zero(parts: Parts) -> Value:
    """The mask of the lanes in which every component is zero."""
    return (functools.reduce(operator.or_, [x.bits() for x in parts]) << 1).equals(0)


def any_lane(mask: Value) -> Value:
    """Whether the mask holds anywhere."""
    return Value(mask.builder, mask.builder.bitcast(mask.raw, ir.IntType(mask.lanes))).nonzero()


def _joined(vectors: Parts) -> Value:
    """One long vector. Its length is a power of two, for which the last of them is repeated."""
    while len(vectors) > 1:
        pairs = zip(vectors[::2], [*vectors[1::2], vectors[-1]], strict=False)
        vectors = [shuffle(a, b, range(2 * a.lanes)) for a, b in pairs]
    return vectors[0]


class _Rows:
    """A (count, width) array in the code being emitted, read or written `lanes` rows at a time.

    Rows that are not adjacent, and the last few, go by way of a buffer on the stack.
    """

    def __init__(self, builder: ir.IRBuilder, array: Any, width: int, lanes: int) -> None:
        self.width, self.lanes, self.data = width, lanes, Value(builder, array.data)
        self.count = Value(builder, builder.extract_value(array.shape, 0))
        self.steps = [Value(builder, x) for x in cgutils.unpack_tuple(builder, array.strides)]
        self.buffer = Value(builder, cgutils.alloca_once(builder, ir.DoubleType(), width * lanes))

    def _copy(self, start: Value, inwards: bool) -> None:
        with loop(0, start.like(self.lanes)) as lane:
            row = (start + lane).at_most(self.count - 1)
            for part in range(self.width):
                entry = (
                    self.data.address() + row * self.steps[0] + part * self.steps[1]
                ).as_floats()
                if inwards:
                    self.buffer[lane * self.width + part] = entry[0]
                else:
                    entry[0] = self.buffer[lane * self.width + part]

    def _locate(self, start: Value) -> tuple[Value, Value]:
        direct = self.steps[0].equals(8 * self.width) & (start + self.lanes <= self.count)
        if self.width > 1:
            direct &= self.steps[1].equals(8)
        at = direct.choose(self.data + start * self.width, self.buffer)
        for line in range(0, self.width * self.lanes, 8):
            (at + (_AHEAD + line)).address().prefetch()
        return at, direct

    def read(self, start: Value) -> Parts:
        """The components of the rows from `start` on. The last row fills any spare lanes."""
        at, direct = self._locate(start)
        with when(~direct & (start.equals(0) | self.steps[0].nonzero())):
            self._copy(start, inwards=True)
        size = self.width * LANES
        blocks = [at.load(n * size, size) for n in range(self.lanes // LANES)]
        return [
            _joined([shuffle(x, x, range(part, size, self.width)) for x in blocks])
            for part in range(self.width)
        ]

    def write(self, start: Value, parts: Parts) -> None:
        """The inverse of `read`."""
        at, direct = self._locate(start)
        order = [part * LANES + lane for lane in range(LANES) for part in range(self.width)]
        for first in range(0, self.lanes, LANES):
            block = _joined([shuffle(x, x, range(first, first + LANES)) for x in parts])
            at.store(first * self.width, shuffle(block, block, order))
        with when(~direct):
            self._copy(start, inwards=False)


def _emit(formula: Formula, operands: Sequence[_Rows], out: _Rows) -> Value:
    doubtful = Variable(out.count.like(0))
    with loop(0, out.count, out.lanes) as start:
        (first, *rest), right = formula(*[x.read(start) for x in operands])
        out.write(start, [right.choose(first, np.nan), *rest])
        doubtful.value = any_lane(~right).choose(start.like(1), doubtful.value)
    return doubtful.value


def _entry(operands: tuple[Floats, ...], out: Floats) -> int:
    return _sweep(operands, out)  # type: ignore[name-defined,no-any-return]  # noqa: F821


def _kernel(formula: Formula, widths: Sequence[int], lanes: int) -> Kernel:
    def sweep(typer: object, operands: types.UniTuple, out: types.Array) -> tuple[object, object]:
        def build(context: Any, builder: ir.IRBuilder, _: object, raw: list[ir.Value]) -> ir.Value:
            arrays = zip(
                [*operands, out],
                [*cgutils.unpack_tuple(builder, raw[0]), raw[1]],
                widths,
                strict=True,
            )
            *inputs, output = (
                _Rows(builder, context.make_array(kind)(context, builder, x), width, lanes)
                for kind, x, width in arrays
            )
            return _emit(formula, inputs, output).raw

        return types.int64(operands, out), build

    # A copy with globals of its own: numba's cache never recognises a closure over an intrinsic.
    scope = {"__name__": __name__, "_sweep": intrinsic(sweep)}
    entry = FunctionType(_entry.__code__, scope, formula.__name__)
    return Kernel(entry, (types.UniTuple(reads(2, "A"), len(widths) - 1), writes(2)), checked=False)


def _as_rows(x: Floats, shape: tuple[int, ...]) -> Floats:
    """One row for each element of the result. The loop repeats a single row by its step of 0."""
    width = x.shape[-1]
    if x.shape[:-1] != shape:
        if x.size == width:
            return np.ndarray((math.prod(shape), width), float, x.copy(), 0, (0, 8))
        x = np.broadcast_to(x, (*shape, width))
    return x if len(shape) == 1 else x.reshape(-1, width)


class Fused:
    """A formula as a function of float64 arrays, whose last axes must have the given widths."""

    def __init__(self, formula: Formula, widths: Sequence[int], vectors: int) -> None:
        self._kernel, self._width = _kernel(formula, widths, vectors * LANES), widths[-1]

    def __call__(self, careful: Callable[..., Floats], *operands: Floats) -> Floats:
        """Broadcast the operands. `careful` gets the rows of them that the formula declines."""
        rows, shape = operands, operands[0].shape[:-1]
        ready = len(shape) == 1
        for x in operands[1:]:
            if (other := x.shape[:-1]) != shape:
                ready = False
                shape = np.broadcast_shapes(shape, other) if shape and other else shape or other
        out = result = np.empty((*shape, self._width))
        if not ready:
            rows, out = tuple([_as_rows(x, shape) for x in operands]), out.reshape(-1, self._width)
        if len(out) < 2 * ELEMENTS_PER_THREAD:
            doubtful = self._kernel.call(rows, out)
        else:
            doubtful = self._on_threads(rows, out)
        if doubtful:
            marked = np.flatnonzero(np.isnan(out[:, 0]))
            if len(marked) == len(out):
                return careful(*rows).reshape(result.shape)
            out[marked] = careful(*[x[marked] for x in rows])
        return result

    def _on_threads(self, rows: tuple[Floats, ...], out: Floats) -> bool:
        found = []

        def task(_: int, start: int, stop: int) -> None:
            found.append(self._kernel.call(tuple([x[start:stop] for x in rows]), out[start:stop]))

        spread(task, len(out), workers_for(len(out), ELEMENTS_PER_THREAD))
        return any(found)


def fused(*widths: int, vectors: int = 1) -> Callable[[Formula], Fused]:
    """Mark a formula, with the widths of its operands and then of its result.

    A long chain of dependent steps runs faster on several `vectors` at once. The formula's name
    is its key in numba's cache, so no two may share one.
    """
    return lambda formula: Fused(formula, widths, vectors)
