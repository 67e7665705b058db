"""The change of basis on either side of a Fourier transform about any axis."""

import math
import operator
from collections.abc import Callable

import numpy as np

from ..codegen.simd import pointer_to
from ..codegen.values import Value, Variable, either, generated, loop, when
from ..runtime.jit import INT, Floats, kernel, reads, writes
from .loops import INVALID, OVERFLOW

_AHEAD = 2048  # bytes to prefetch


def _any(mask: Value) -> Value:
    return mask.fold(operator.or_)


@generated
def _rows(source: Value, step: Value, matrix: Value, signs: Value, out: Value, n: Value) -> Value:
    rows, errors = [matrix.load(4 * k, 4) for k in range(4)], Variable(n.like(0))
    diagonal = (rows[0] + rows[1]) + (rows[2] + rows[3])
    for only_signs in either(signs.nonzero()):
        with loop(0, n) as i:
            x = source + i * step
            for pointer in (x, out + 4 * i):
                (pointer.address() + _AHEAD).prefetch()
            q = x.load(0, 4)
            if only_signs:  # exact, and a NaN in one complex part stays there
                result = q * diagonal
            else:
                result = (rows[0] * x[0] + rows[1] * x[1]) + (rows[2] * x[2] + rows[3] * x[3])
                with when(_any(abs(result) >= math.inf)):  # `v < v` is true of NaN alone
                    made_nan = (_any(result < result) & ~_any(q < q)).choose(n.like(INVALID), 0)
                    errors.value |= _any(abs(q) >= math.inf).choose(made_nan, OVERFLOW)
            out.store(4 * i, result)
    return errors.value


@kernel(reads(2, "A"), reads(2), INT, writes(2))
def _times_matrix(a: Floats, matrix: Floats, signs: int, out: Floats) -> int:
    step = a.strides[0] // 8
    return _rows(pointer_to(a), step, pointer_to(matrix), signs, pointer_to(out), len(out))


def basis_change(matrix: Floats) -> Callable[[Floats, Floats], int]:
    """The loop that writes ``a @ matrix`` to `out`, which may be `a`. The matrix is orthogonal."""
    signs = int(np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()))
    rows = np.ascontiguousarray(matrix)
    return lambda a, out: _times_matrix.call(a, rows, signs, out)
