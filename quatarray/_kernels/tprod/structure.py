"""Which parts of an operand are zero throughout, and what that leaves of a product.

A set of parts is a mask with bits 1, 2, 4 and 8 for w, x, y and z. A *kind* is one of the four
sets that have formulas of their own.
"""

import functools
from typing import NamedTuple, TypeAlias

from ..codegen import Array, Quat, Value, Variable, escape, loop, vector
from ..runtime.jit import Floats, reads, vector_kernel

REAL, COMPLEX, PURE, QUATERNION = 1, 3, 14, 15
KIND_NAMES = {REAL: "real", COMPLEX: "complex", PURE: "pure", QUATERNION: "quaternion"}

Kinds: TypeAlias = tuple[int, int, int]

_SAMPLE = 48  # elements
_SAMPLE_STEP = 2654435761  # between them: a large prime keeps clear of the tensor's own periods


@vector_kernel(reads(5, "A"), checked=False)
def _sample_parts(x: Array) -> Value:
    """The parts of some elements, spread over a stack of quaternion tensors."""
    items, rows, columns, p, _ = x.shape
    size = items * rows * columns * p
    parts = Variable(0)
    with escape() as leave_if, loop(0, size.at_most(_SAMPLE)) as n:
        index = (size <= _SAMPLE).choose(n, n * _SAMPLE_STEP % size)
        element = x.data
        for axis in (3, 2, 1, 0):
            element += index % x.shape[axis] * x.step(axis)
            index //= x.shape[axis]
        parts.value |= (vector(Quat.at(element, x.step(4))) != 0).as_bits()
        leave_if(parts.value == QUATERNION)
    return parts.value


def guess_parts(x: Floats) -> int:
    """Some of the parts of `x`, (items, rows, columns, p, width), and usually all of them.

    Making sure would take a pass over memory, so the transform does that as it goes.
    """
    width = x.shape[4]
    return (_sample_parts.call(x) or REAL) if width == 4 else (1 << width) - 1


def find_parts(x: Floats) -> int:
    """All the parts of `x`, (..., width). Zero counts as real."""
    if x.shape[-1] < 4:
        return int((1 << x.shape[-1]) - 1)
    seen = 0
    if x.ndim in (4, 5) and x.size:
        seen = _sample_parts.call(x[None] if x.ndim == 4 else x)
    return sum(1 << c for c in range(4) if seen >> c & 1 or x[..., c].any()) or REAL


class Structure(NamedTuple):
    """The parts that count in the two operands and the result, and the kinds that hold them."""

    parts: tuple[int, int, int]
    kinds: Kinds


def _kind(parts: int) -> int:
    return next(kind for kind in KIND_NAMES if parts | kind == kind)


@functools.cache
def structure_of(left: int, right: int) -> Structure:
    """For operands with these parts."""
    if REAL in (left, right):  # a real factor acts on each part by itself
        result = right if left == REAL else left
    else:
        left, right = (COMPLEX if _kind(x) == COMPLEX else QUATERNION for x in (left, right))
        result = left | right
    return Structure((left, right, result), (_kind(left), _kind(right), _kind(result)))


GENERAL = structure_of(QUATERNION, QUATERNION)
