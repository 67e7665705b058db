"""The leading singular triples of each matrix in a stack, from a random sample of its range.

This is subspace iteration: Halko, Martinsson and Tropp, SIAM Review 53 (2011).
"""

from collections.abc import Callable
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .._kernels.linalg.transposes import conjugate_transpose
from .._kernels.runtime.jit import Complexes, Floats
from .._kernels.tprod.driver import matrix_product
from . import unitary
from .operands import require_in_range

OVERSAMPLING = 10  # columns of the sample beyond those that are wanted
_ITERATIONS = 2

Stack = TypeVar("Stack", Floats, Complexes)


class _Field(NamedTuple, Generic[Stack]):
    """Matrix operations for one kind of entry."""

    times: Callable[[Stack, Stack], Stack]
    star: Callable[[Stack], Stack]
    qr: Callable[[Stack], tuple[Stack, Stack]]
    svd: Callable[[Stack], tuple[Stack, Floats, Stack]]


COMPLEX: _Field[Complexes] = _Field(np.matmul, lambda x: x.conj().mT, np.linalg.qr, np.linalg.svd)
QUATERNION = _Field(
    matrix_product,
    conjugate_transpose,
    partial(unitary.qr, complete=False),
    partial(unitary.svd, full=False),
)


def leading_triples(
    field: _Field[Stack], sample: Stack, kept: int, x: Stack
) -> tuple[Stack, Floats, Stack]:
    """U, S and Vh for `kept` values of a stack `x`, given a random matrix with more columns."""
    times, star, qr, svd = field
    # A basis after every product keeps small values from drowning, and large ones in range.
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS + 1):
            left = qr(times(x, sample))[0]
            sample, r = qr(star(times(star(left), x)))
    require_in_range(r, "the singular values")
    u, s, vh = svd(star(r))  # x ≈ left r* sample*
    return times(left, u[:, :, :kept]), s[:, :kept], times(vh[:, :kept], star(sample))
