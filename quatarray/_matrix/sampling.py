"""The leading singular triples of each matrix in a stack, from a random sample of its range.

This is subspace iteration: Halko, Martinsson and Tropp, SIAM Review 53 (2011).
"""

import numpy as np

from .._kernels.linalg.transposes import conjugate_transpose
from .._kernels.runtime.jit import Floats
from . import unitary
from .operands import require_in_range
from .products import times
from .truncation import Triples

OVERSAMPLING = 10  # columns of the sample beyond those that are wanted
_ITERATIONS = 2


def leading_triples(sample: Floats, kept: int, x: Floats) -> Triples:
    """U, S and Vh for `kept` values of a stack `x`, given a random matrix with more columns."""
    star = conjugate_transpose
    # A basis after every product keeps small values from drowning, and large ones in range.
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS + 1):
            left, _ = unitary.qr(times(x, sample), complete=False)
            sample, r = unitary.qr(star(times(star(left), x)), complete=False)
    require_in_range(r, "the singular values")
    u, s, vh = unitary.svd(star(r), full=False)  # x ≈ left r* sample*
    return times(left, u[:, :, :kept]), s[:, :kept], times(vh[:, :kept], star(sample))
