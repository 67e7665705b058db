"""Conjugate transposes of real, complex and quaternion matrices, in blocks that stay in cache."""

import functools
import math

import numpy as np

from ..codegen import ALGEBRAS, Array, Value, loop
from ..runtime.jit import INT, Floats, Kernel, reads, vector_kernel, writes

_SIDE = 16  # columns that are finished together

# The triangle that is copied as it is. Each is the sign of i - j for its entries.
_NEITHER, _LOWER, _UPPER = 0, 1, -1


@functools.cache
def _kernel(parts: int) -> Kernel[..., int]:
    @vector_kernel(reads(4, "A"), writes(4), INT, checked=False)
    def transpose(a: Array, out: Array, kept: Value) -> None:
        algebra = ALGEBRAS[parts]
        count, m, n, _ = out.shape
        with loop(0, count) as item, loop(0, n, _SIDE) as left, loop(0, m) as i:
            matrix = a.data + item * a.step(0)
            with loop(left, (left + _SIDE).at_most(n)) as j:
                stays = (i - j) * kept > 0
                row, column = stays.choose(i, j), stays.choose(j, i)
                entry = algebra.at(matrix + row * a.step(1) + column * a.step(2), a.step(3))
                entry = entry.where(stays, entry.conj())
                entry = entry.where((i != j) | (kept == _NEITHER), algebra.real(entry.w))
                entry.put(out.data + ((item * m + i) * n + j) * parts, gap=1)

    return transpose


def _transposed(a: Floats, kept: int) -> Floats:
    *batch, m, n, parts = a.shape
    out = np.empty((math.prod(batch), n, m, parts))
    _kernel(parts).call(a.reshape(len(out), m, n, parts), out, kept)
    return out.reshape(*batch, n, m, parts)


def conjugate_transpose(a: Floats) -> Floats:
    """Of components (..., m, n, parts)."""
    return _transposed(a, _NEITHER)


def hermitian_from_triangle(a: Floats, lower: bool) -> Floats:
    """The Hermitian matrices with one triangle of (..., n, n, 4), and its diagonal's real part."""
    return _transposed(a, _LOWER if lower else _UPPER)
