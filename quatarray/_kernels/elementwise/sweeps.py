"""Kernels that apply a formula to ordinary values, and stop short of any that need care.

A formula takes vectors with four lanes for each element: a quaternion's components, or four copies
of a real. It returns the results, and a mask of doubts or None. Nothing doubtful is written, so
the caller can still hand those elements to careful code, even if the work is in place.
"""

import types
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from ..codegen.processor import LANES
from ..codegen.values import (
    Value,
    Variable,
    advancing,
    either,
    escape,
    generated,
    loop,
    shuffle,
    when,
)
from ..runtime.jit import INT, Floats, Kernel
from ..runtime.threads import spread
from ..runtime.thresholds import ELEMENTS_PER_THREAD
from ..runtime.workers import workers_for
from .walk import ANY_ARRAY, QUATERNION, TRUTH, Walk

Formula: TypeAlias = Callable[..., tuple[Value, Value | None]]

# The bits of a mode. With both CHECK and WRITE, all is written or nothing. WHOLE takes every
# element, provided that they are fewer than `stop`.
CHECK, WRITE, WHOLE = 1, 2, 4
# A sweep returns the number of elements that it left, or one of these.
UNFIT, TOO_MANY = -1, -2
THREADED = 2 * ELEMENTS_PER_THREAD

# Columns that are finished together if an operand is transposed. At 1000 × 1000, products take
# 5.2 ms in strips of 8 or 16, and 8.6 to 9.2 in wider ones or none.
_STRIP = 16


def _joined(vectors: Sequence[Value]) -> Value:
    if len(vectors) == 1:
        return vectors[0]
    half = len(vectors) // 2
    low, high = _joined(vectors[:half]), _joined(vectors[half:])
    return shuffle(low, high, range(2 * low.lanes))


def _load(address: Value, step: Value, size: int, count: int) -> Value:
    floats = size // 8
    first = address.as_floats().load(0, floats)
    picks = [n if size == QUATERNION else n // 4 for n in range(4 * count)]
    result = Variable(shuffle(first, first, [n % floats for n in picks]))
    if count > 1:
        with when(step.nonzero()):
            for adjacent in either(step.equals(size)):
                if adjacent:
                    values = address.as_floats().load(0, floats * count)
                else:
                    places = [(address + step * n).as_floats() for n in range(count)]
                    values = _joined([x.load(0, floats) for x in places])
                result.value = shuffle(values, values, picks)
    return result.value


def _store_adjacent(address: Value, values: Value, size: int) -> None:
    if size == TRUTH:
        builder, kind = address.builder, ir.VectorType(ir.IntType(8), values.lanes)
        pointer = builder.inttoptr(address.raw, kind.as_pointer())
        builder.store(builder.zext(values.raw, kind), pointer, align=1)
    else:
        address.as_floats().store(0, values)


def _store(address: Value, step: Value, values: Value, size: int, count: int) -> None:
    each = values.lanes // count
    for adjacent in either(step.equals(size)) if count > 1 else [True]:
        if adjacent:
            _store_adjacent(address, values, size)
        else:
            for n in range(count):
                element = shuffle(values, values, range(n * each, (n + 1) * each))
                _store_adjacent(address + step * n, element, size)


def _any(mask: Value) -> Value:
    return Value(mask.builder, mask.builder.bitcast(mask.raw, ir.IntType(mask.lanes))).nonzero()


def _emit(formula: Formula, sizes: Sequence[int], arrays: Sequence[Value], *span: Value) -> Value:
    mode, start, limit = span
    walk, left = Walk(arrays, sizes), Variable(mode.like(UNFIT))
    with escape(mode.builder) as leave_if:
        leave_if(walk.unfit)
        left.value = mode.like(TOO_MANY)
        leave_if((mode & WHOLE).nonzero() & (walk.count >= limit))
        stop = limit.at_most(walk.count)
        passes = loop(1 - (mode & CHECK), (mode & WRITE).nonzero().choose(mode.like(2), 1))
        with passes as writing, walk.runs(start, stop) as (position, length, addresses, steps):
            index = Variable(mode.like(0))
            for count in sorted({LANES, min(LANES, 4), 1}, reverse=True):
                with advancing(index, length - (count - 1), count) as at:
                    places = [x + at * step for x, step in zip(addresses, steps, strict=True)]
                    inputs = zip(places[:-1], steps, sizes, strict=False)
                    values, doubts = formula(*[_load(*x, count) for x in inputs])
                    if doubts is not None:
                        left.value = stop - writing.nonzero().choose(position + at, start)
                        leave_if(_any(doubts))
                    with when(writing.nonzero()):
                        _store(places[-1], steps[-1], values, sizes[-1], count)
        left.value = mode.like(0)
    return left.value


_body: Callable[..., int]  # each kernel has its own


def _template(a: int, b: int, out: int, mode: int, start: int, stop: int) -> int:
    return _body(a, b, out, mode, start, stop)  # noqa: F821


def sweep(formula: Formula, *sizes: int) -> Kernel:
    """The kernel ``f(a, b, out, mode, start, stop)``, for elements of these sizes.

    The last size is the output's, and a formula of one operand ignores `b`. The caller vouches
    for ndarrays of the right dtypes and axes of components, and the kernel checks all else.
    The formula's name is the kernel's in numba's cache, so no two may share one.
    """

    def body(a: Value, b: Value, out: Value, *span: Value) -> Value:
        return _emit(formula, sizes, [*(a, b)[: len(sizes) - 1], out], *span)

    # Not a closure, whose contents would give numba's cache another key in each process.
    signature = (ANY_ARRAY,) * 3 + (INT,) * 3
    scope = {"__name__": __name__, "_body": generated(body)}
    return Kernel(
        types.FunctionType(_template.__code__, scope, formula.__name__), signature, checked=False
    )


def on_threads(
    kernel: Kernel, a: NDArray[Any], b: NDArray[Any], out: NDArray[Any], mode: int, count: int
) -> list[slice]:
    """Sweep arrays that fit, and return the ranges of the `count` elements that were left."""
    gaps = []

    def task(_: int, start: int, stop: int) -> None:
        if left := kernel.call(a, b, out, mode, start, stop):
            gaps.append(slice(stop - left, stop))

    spread(task, count, workers_for(count, ELEMENTS_PER_THREAD))
    return gaps


def _is_transposed(x: NDArray[Any]) -> bool:
    return x.ndim > 2 and x.shape[-3] > 1 and 0 < abs(x.strides[-3]) < abs(x.strides[-2])


def fill(kernel: Kernel, a: Floats, b: Floats, out: Floats) -> bool:
    """Sweep many quaternions into a new array of them, and return whether none was left."""
    parts = [[a, b, out]]
    if out.ndim > 2 and out.shape[-2] > 2 * _STRIP and (_is_transposed(a) or _is_transposed(b)):
        *rows, columns, _ = out.shape
        whole = columns - columns % _STRIP
        arrays = [np.broadcast_to(a, out.shape), np.broadcast_to(b, out.shape), out]
        strips = [x[..., :whole, :].reshape(*rows, -1, _STRIP, 4) for x in arrays]
        parts = [[x.swapaxes(-3, -4) for x in strips], [x[..., whole:, :] for x in arrays]]
    return not any(on_threads(kernel, x, y, z, WRITE, z.size // 4) for x, y, z in parts)
