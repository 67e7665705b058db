"""Whether a product may take subnormal numbers for zero, which saves Intel's processors time.

Rounding errors in entry (i, j) are about ε ‖a‖ ‖b‖, for row i of A and column j of B. Flushing adds
about 2⁻¹⁰²² (1 + ‖a‖ + ‖b‖) for each operation. That is far less if both norms exceed 1e-140, and
nothing if either is zero. So it is allowed unless some row or column is tiny throughout.
"""

from ..codegen import Array, Value, Variable, escape, first_lanes, loop, zeros
from ..runtime.jit import Floats, reads, vector_kernel
from ..runtime.subnormals import IS_X86
from ..runtime.thresholds import MANY_SHORT_ROWS, SHORT_ROW

ORDINARY = 1e-140


def _has_tiny_line(x: Array, across: int, along: int) -> Value:
    """Whether some row or column, which runs `along` an axis, is tiny throughout but not zero."""
    length = x.shape[along]
    components = first_lanes(x.shape[4], 4)
    found = Variable(False)
    with loop(0, x.shape[0]) as item, loop(0, x.shape[across]) as i:
        line = x.data + item * x.step(0) + i * x.step(across)
        nonzero = Variable(zeros(4).truth())
        # One ordinary entry settles a line. A banded matrix has one on its diagonal: start there.
        first = i.at_most(length - 1)
        with escape() as leave_if:
            with loop(first, first + length) as j, loop(0, x.shape[3]) as t:
                tube = line + (j < length).choose(j, j - length) * x.step(along)
                entry = tube.load_masked(t * x.step(3), components)
                leave_if((~(abs(entry) < ORDINARY)).any())  # NaN counts as ordinary
                nonzero.value |= entry.truth()
            found.value |= nonzero.value.any()
    return found.value


@vector_kernel(reads(5, "A"), reads(5, "A"), checked=False)
def _has_tiny_factors(a: Array, b: Array) -> Value:
    in_rows = _has_tiny_line(a, across=1, along=2)
    in_columns = _has_tiny_line(b, across=2, along=1)
    return (in_rows | in_columns).choose(1, 0)


def may_flush(a: Floats, b: Floats) -> bool:
    """For the operands of a product, which are (items, rows, columns, p, width)."""
    if a.shape[2] * a.shape[3] < SHORT_ROW and len(a) * a.shape[1] > MANY_SHORT_ROWS:
        return False
    return IS_X86 and not _has_tiny_factors.call(a, b)
