"""The leading singular triples of each pair, from a random sample of its range.

This is subspace iteration: Halko, Martinsson and Tropp, SIAM Review 53 (2011).
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.factor.transposes import conjugate_transpose
from .._kernels.product.driver import matrix_product
from .._matrix import unitary
from .._matrix.operands import require_in_range
from . import spectral

_EXTRA_COLUMNS = 6  # of quaternions, and so twice as many complex ones
_ITERATIONS = 2

_Stack = NDArray[Any]


class _Field(NamedTuple):
    """Matrix operations for one kind of entry."""

    times: Callable[[_Stack, _Stack], _Stack]
    star: Callable[[_Stack], _Stack]
    qr: Callable[[_Stack], tuple[_Stack, _Stack]]
    svd: Callable[[_Stack], tuple[_Stack, _Stack, _Stack]]


_COMPLEX = _Field(np.matmul, lambda x: x.conj().mT, np.linalg.qr, np.linalg.svd)
_QUATERNION = _Field(
    matrix_product,
    conjugate_transpose,
    partial(unitary.qr, complete=False),
    partial(unitary.svd, full=False),
)


def _leading(field: _Field, sample: _Stack, kept: int, x: _Stack) -> tuple[_Stack, ...]:
    times, star, qr, svd = field
    # A basis after every product keeps small values from drowning, and large ones in range.
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS + 1):
            left = qr(times(x, sample))[0]
            sample, r = qr(star(times(star(left), x)))
    require_in_range(r, "the singular values")
    u, s, vh = svd(star(r))  # x ≈ left r* sample*
    return times(left, u[:, :, :kept]), s[:, :kept], times(vh[:, :kept], star(sample))


def svd(spectrum: spectral.Spectrum, rank: int, rng: "np.random.Generator") -> tuple[Any, ...]:
    """As `spectral.svd` with a rank."""
    m, n = (side // 2 for side in spectrum.pairs.shape[-2:])
    extra = max(_EXTRA_COLUMNS, rank // 4)
    width = rank + (2 * extra if spectrum.real else extra)
    if width >= min(m, n) or rank == 0 or not spectrum.pairs.size:
        return spectral.svd(spectrum, False, rank)
    # All matrices share one sample, so the result does not depend on the order of threads.
    sample = rng.standard_normal((n, width, 4)) / (2 * n**0.5)
    if spectrum.real:
        of_complex = partial(_leading, _COMPLEX, sample[..., 0].copy(), rank)
    else:
        of_complex = partial(_leading, _COMPLEX, sample.reshape(2 * n, 2 * width), 2 * rank)
    return spectral.factorize(spectrum, of_complex, partial(_leading, _QUATERNION, sample, rank))
