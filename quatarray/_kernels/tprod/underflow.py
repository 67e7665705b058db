"""Whether a product may take subnormal numbers for zero, which saves Intel's processors time.

Rounding errors in entry (i, j) are about ε ‖a‖ ‖b‖, for row i of A and column j of B. Flushing adds
about 2⁻¹⁰²² (1 + ‖a‖ + ‖b‖) for each operation. That is far less if both norms exceed 1e-140, and
nothing if either is zero. So it is allowed unless some row or column is tiny throughout.
"""

import operator

from ..codegen.simd import pointer_to
from ..codegen.values import Value, Variable, escape, generated, loop
from ..runtime.jit import Floats, kernel, reads
from ..runtime.subnormals import IS_X86
from ..runtime.thresholds import MANY_SHORT_ROWS, SHORT_ROW

ORDINARY = 1e-140


@generated
def _has_tiny_row(x: Value, shape: tuple[Value, ...], strides: tuple[Value, ...]) -> Value:
    """1 if a row of `x` is below `ORDINARY` throughout and yet not zero, and else 0."""
    items, rows, columns, p, width = shape
    present = width.first_lanes(4)
    found = Variable(items.like(0))
    with loop(0, items) as item, loop(0, rows) as i:
        row = x.address() + item * strides[0] + i * strides[1]
        nonzero = Variable(x.zeros(4).nonzero())
        # One ordinary entry settles a row. A banded matrix has one on its diagonal, so start there.
        first = i.at_most(columns - 1)
        with escape(x.builder) as leave_if:
            with loop(first, first + columns) as j, loop(0, p) as t:
                column = (j < columns).choose(j, j - columns)
                entry = (
                    (row + column * strides[2] + t * strides[3]).as_floats().load_some(0, present)
                )
                leave_if((abs(entry) >= ORDINARY).fold(operator.or_))
                nonzero.value |= entry.nonzero()
            found.value = nonzero.value.fold(operator.or_).choose(i.like(1), found.value)
    return found.value


@kernel(reads(5, "A"), reads(5, "A"), checked=False)
def _has_tiny_factors(a: Floats, b: Floats) -> int:
    shape, strides = b.shape, b.strides
    transposed_shape = shape[0], shape[2], shape[1], shape[3], shape[4]
    transposed_strides = strides[0], strides[2], strides[1], strides[3]
    in_a = _has_tiny_row(pointer_to(a), a.shape, a.strides)
    return in_a | _has_tiny_row(pointer_to(b), transposed_shape, transposed_strides)


def may_flush(a: Floats, b: Floats) -> bool:
    """For the operands of a product, which are (items, rows, columns, p, width)."""
    if a.shape[2] * a.shape[3] < SHORT_ROW and len(a) * a.shape[1] > MANY_SHORT_ROWS:
        return False
    return IS_X86 and not _has_tiny_factors.call(a, b)
