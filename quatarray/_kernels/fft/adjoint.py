"""Quaternion matrices as complex ones, in which each entry z1 + z2 j is a 2 x 2 block:

    [  z1        z2      ]
    [ -conj z2   conj z1 ]

With the blocks interleaved like this, triangular and diagonal matrices stay so. A spectrum gets
one such matrix for each pair of frequencies: first rows from k, second rows from -k.
"""

import math

import numpy as np

from ..elementwise.scalars import get, put
from ..runtime.jit import INT, Complexes, Floats, Integers, Kernel, kernel, reads, writes
from ..runtime.threads import spread
from ..runtime.workers import workers_for
from .frequencies import pairing

_ONE_SLICE = pairing((1,))


@kernel(reads(5, "A"), writes(6), reads(2, dtype=INT), INT, INT)
def _interleave(
    spectra: Floats, pairs: Floats, frequencies: Integers, start: int, stop: int
) -> None:
    _, m, n, _, _ = spectra.shape
    for row in range(start, stop):
        item, i = divmod(row, m)
        for number in range(frequencies.shape[1]):
            near = spectra[item, i, :, frequencies[0, number]]
            far = spectra[item, i, :, frequencies[1, number]]
            top, bottom = pairs[item, number, i, 0], pairs[item, number, i, 1]
            for j in range(n):
                put(top, j, get(near, j))
                w, x, y, z = get(far, j)
                put(bottom, j, (-y, z, w, -x))


@kernel(reads(6), writes(5), reads(2, dtype=INT), INT, INT)
def _separate(pairs: Floats, spectra: Floats, frequencies: Integers, start: int, stop: int) -> None:
    _, m, n, _, _ = spectra.shape
    for row in range(start, stop):
        item, i = divmod(row, m)
        for number in range(frequencies.shape[1]):
            k, minus_k = frequencies[0, number], frequencies[1, number]
            near = spectra[item, i, :, k]
            far = spectra[item, i, :, minus_k]
            top, bottom = pairs[item, number, i, 0], pairs[item, number, i, 1]
            for j in range(n):
                a, b, c, d = get(top, j)
                y, z, w, x = get(bottom, j)
                if k == minus_k:
                    put(near, j, (a / 2 + w / 2, b / 2 - x / 2, c / 2 - y / 2, d / 2 + z / 2))
                else:
                    put(near, j, (a, b, c, d))
                    put(far, j, (w, -x, -y, z))


def _by_rows(
    function: Kernel[..., None], source: Floats, target: Floats, frequencies: Integers, rows: int
) -> None:
    workers = workers_for(target.size)
    spread(lambda _, start, stop: function(source, target, frequencies, start, stop), rows, workers)


def interleave(spectrum: Floats, frequencies: Integers) -> Complexes:
    """The matrices (..., 2m, 2n) of a spectrum (..., m, n, p, 4), for a `pairing`'s columns."""
    *batch, m, n, p, _ = spectrum.shape
    count = math.prod(batch)
    matrices = frequencies.shape[1]
    pairs = np.empty((count, matrices, m, 2, n, 4))
    _by_rows(_interleave, spectrum.reshape(count, m, n, p, 4), pairs, frequencies, count * m)
    return pairs.view(complex).reshape(*batch, matrices, 2 * m, 2 * n)


def separate(pairs: Complexes, frequencies: Integers, p: int) -> Floats:
    """The inverse of `interleave`. Where k = -k, it averages the two rows of each block."""
    *batch, _, rows, columns = pairs.shape
    count = math.prod(batch)
    m, n = rows // 2, columns // 2
    blocks = np.ascontiguousarray(pairs, complex).reshape(count, frequencies.shape[1], m, 2, n, 2)
    spectrum = np.empty((count, m, n, p, 4))
    _by_rows(_separate, blocks.view(float), spectrum, frequencies, count * m)
    return spectrum.reshape(*batch, m, n, p, 4)


def to_adjoint(a: Floats) -> Complexes:
    """The complex (..., 2m, 2n) form of components (..., m, n, 4)."""
    return interleave(a[..., None, :], _ONE_SLICE)[..., 0, :, :]


def from_adjoint(x: Complexes) -> Floats:
    """The quaternion matrix whose adjoint is nearest to `x`."""
    return separate(x[..., None, :, :], _ONE_SLICE, 1)[..., 0, :]
