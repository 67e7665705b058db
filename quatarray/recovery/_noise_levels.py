"""Tests that tell noise from detail, on the smoothest patches of one channel.

Detail differs from noise in at least one of three ways, even there. It is stronger in the patches'
coarse components than in their fine ones, so it is not *white*. It is stronger in some patches than
in others, so it is not *even*. Or it leaves most pixels alone, as stars and print do, so it is not
*dense*. Each test gives 1 for Gaussian noise, and less for detail.
"""

import math
from typing import NamedTuple

import numpy as np

from .._kernels.runtime.fft_calls import call_fft
from .._kernels.runtime.jit import Floats, Integers
from .._util.loading import load

SIDE = 8  # of a patch
FEWEST = 250  # patches. They overlap, so fewer say little

_TO_LEARN = 4000  # patches. The principal components of fewer would find a pattern in their noise
_BANDS = 0, 5, 18, 40  # where each starts among a patch's 63 components, from coarse to fine
_MIDDLE, _FINE = 1, 3  # the bands in which noise is measured
_SHARES = 0.05, 0.15, 0.4, 0.7  # of the patches, from the smoothest on
SMOOTHEST, TYPICAL, MOST = 0, 2, 3  # indices of those
_TAIL = 0.15  # the quantiles that measure a spread leave out this share at each end
_NEAR_ZERO = 0.1  # the variance of the window that counts small differences, over theirs


class Level(NamedTuple):
    """What one band holds in a share of the smoothest patches."""

    variance: float
    coarser: float  # the variance in the band before it
    evenness: float
    density: float

    @property
    def whiteness(self) -> float:
        """How much of the coarser band's variance it reaches."""
        return _likeness(self.variance, max(self.variance, self.coarser))


class Levels(NamedTuple):
    """Those of one channel, for each of the shares."""

    middle: list[Level]
    fine: list[Level]


def _variance_at(energies: Floats, count: int, quantile: float) -> float:
    """That of Gaussian noise whose mean squares of `count` numbers have this quantile."""
    chi_square = 2 * load("scipy.special").gammaincinv(count / 2, quantile)
    return float(np.quantile(energies, quantile) * count / chi_square)


def _likeness(a: float, b: float) -> float:
    """The smaller over the larger."""
    return min(a, b) / max(a, b) if min(a, b) > 0 else 0.0


def _density(lines: Floats) -> float:
    """1 if neighbouring pixels differ as Gaussian noise does, and near 0 if most do not differ."""
    squares = np.square(np.diff(lines))
    if not squares.any():
        return 0.0
    peak = np.exp(squares / (-2 * _NEAR_ZERO * squares.mean())).mean()
    return _likeness(peak, math.sqrt(_NEAR_ZERO / (1 + _NEAR_ZERO)))


def _components(rows: Floats) -> Floats:
    """Columns that span the patches without their means, from coarse to fine.

    Principal components put a regular pattern among the first few, however fine it is.
    """
    if len(rows) >= _TO_LEARN:
        principal: Floats = np.linalg.eigh(rows.T @ rows)[1][:, :0:-1]
        return principal
    cosines = call_fft("dct", np.eye(SIDE), norm="ortho")  # a column for each frequency
    k = np.arange(SIDE)
    by_frequency = np.argsort(np.add.outer(k**2, k**2), axis=None, kind="stable")
    return np.kron(cosines, cosines).astype(np.float64)[:, by_frequency[1:]]


def levels_of(patches: Floats) -> Levels:
    """Of (patches, rows, columns)."""
    rows = patches.reshape(len(patches), -1)
    rows = rows - rows.mean(axis=1, keepdims=True)
    sums = np.add.reduceat(np.square(rows @ _components(rows)), _BANDS, axis=1)
    lines = np.stack([patches[:, SIDE // 2], patches[:, :, SIDE // 2]], axis=1)
    counts = np.diff([*_BANDS, SIDE**2 - 1]).tolist()

    def level(band: int, chosen: Integers) -> Level:
        own, before = (sums[chosen, n] / counts[n] for n in (band, band - 1))
        low, median, high = (_variance_at(own, counts[band], q) for q in (_TAIL, 0.5, 1 - _TAIL))
        coarser = _variance_at(before, counts[band - 1], 0.5)
        return Level(median, coarser, _likeness(low, high), _density(lines[chosen]))

    def in_smoothest(band: int, judges: list[int]) -> list[Level]:
        # Noise in other bands is independent of this one's, so choosing by them does not bias it.
        order = np.argsort(sums[:, judges].sum(axis=1))
        return [level(band, order[: max(int(x * len(order)), FEWEST)]) for x in _SHARES]

    return Levels(in_smoothest(_MIDDLE, [2, 3]), in_smoothest(_FINE, [0, 1]))
