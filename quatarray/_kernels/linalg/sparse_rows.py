"""The product of a sparse matrix a1 + a2 j with dense columns. a1 and a2 are complex, in CSR form.

Row i of the product is Σ (re a1) x + i Σ (im a1) x + j Σ (re a2) x + k Σ (im a2) x. So an entry
takes two multiply-adds of a packed quaternion, and the units are applied once for each row.
"""

import functools
from typing import Protocol

import numba
import numpy as np
from numpy.typing import NDArray

from ..codegen import Array, Pointer, Value, Variable, constant, loop, unit_times, vector, zeros
from ..runtime.jit import FLOAT, Complexes, Floats, Kernel, reads, vector_kernel, writes


class Csr(Protocol):
    """One of SciPy's complex CSR arrays, whose indices have been checked."""

    data: Complexes
    indices: NDArray[np.signedinteger]
    indptr: NDArray[np.signedinteger]


def _sums(half: tuple[Array, ...], i: Value, column: Pointer, step: Value) -> list[Value]:
    """Σ (re a) x and Σ (im a) x over row i, for a column whose entries are `step` apart."""
    data, indices, indptr = half
    totals = [Variable(zeros(4)) for _ in range(2)]
    with loop(indptr.data[i].widened(), indptr.data[i + 1].widened()) as n:
        x = column.load(indices.data[n].widened() * step, 4)
        for part, total in enumerate(totals):
            total.value += x * data.data[2 * n + part]
    return [total.value for total in totals]


def _multiply(x: Array, result: Array, scale: Value, y_sign: Value, *halves: Array) -> None:
    m, s, _ = result.shape
    one = constant(1.0)
    signs = vector([one, one, y_sign, one])
    with loop(0, m) as i, loop(0, s) as j:
        place = i, x.data + 4 * j, 4 * s
        sums = [*_sums(halves[:3], *place), *_sums(halves[3:], *place)]
        total = sums[0] * signs
        for unit in (1, 2, 3):
            total += unit_times(unit, sums[unit] * signs)
        result.data.store(4 * (i * s + j), total * (signs * scale))


@functools.cache
def _kernel(*index_types: np.dtype[np.signedinteger]) -> Kernel[..., int]:
    indices = [reads(1, dtype=numba.from_dtype(x)) for x in index_types]
    halves = reads(1), *indices[:2], reads(1), *indices[2:]
    return vector_kernel(reads(3), writes(3), FLOAT, FLOAT, *halves, checked=False)(_multiply)


class SparseRows:
    """A matrix as the kernel takes it. That shares the arrays of its two halves."""

    def __init__(self, first: Csr, second: Csr, columns: int) -> None:
        halves = [(x.data.view(float), x.indices, x.indptr) for x in (first, second)]
        self._arrays = [np.require(x, requirements=["C", "A"]) for half in halves for x in half]
        self._kernel = _kernel(*[x.dtype for half in halves for x in half[1:]])
        self._shape = len(first.indptr) - 1, columns

    def times(self, x: Floats, scale: float = 1.0, negated_y: bool = False) -> Floats:
        """The product with components (n, s, 4), times `scale`.

        With `negated_y`, both x and the result have the sign of their third component reversed.
        """
        m, n = self._shape
        if x.ndim != 3 or x.shape[::2] != (n, 4):
            raise ValueError(f"a matrix with {n} columns cannot multiply components {x.shape}")
        result = np.empty((m, x.shape[1], 4))
        x = np.ascontiguousarray(x, float)
        self._kernel.call(x, result, scale, -1.0 if negated_y else 1.0, *self._arrays)
        return result
