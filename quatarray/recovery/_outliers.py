"""The chance that each value of a clip is an impulse, under a mixture that is fitted to the clip.

A clean pixel differs from its prediction by Student's t distribution, whose scale varies from place
to place. Its covariance is narrow in chrominance, which gives most impulses away. Any subset of a
pixel's channels may hold impulses instead, or all may hold one grey value. How often each kind of
fault occurs, and which values impulses take, is learned by expectation-maximization. So one model
serves salt-and-pepper and random values, in whole pixels or single channels, and it finds next to
none in a clean picture.

Arrays are (channels, frames, height, width), scaled into about [-1, 1]. The constants were chosen
together, on the pictures that the manual names, with 0 to 40% of each kind of impulse.
"""

import itertools
import math

import numpy as np

from .._core.hints import Bools
from .._kernels.runtime.jit import Floats
from .._util.loading import load
from ._colours import along

_FREEDOM = 5  # degrees. With fewer, impulses pass for detail, and with more, detail for impulses
_RADIUS = 1.5  # pixels: the deviation of the window that measures the local scale
_SCALE_SHARE = 0.5  # the square of that scale over the mean square, in which the tails count too
_LEAST_SCALE = 0.006  # most of a level in 255, for regions that are predicted exactly
_GLOBAL_WEIGHT = 0.02  # of the whole clip's scale, which serves where no neighbour is clean
_LEAST_VARIANCE = 0.003  # along any axis of colour, over their mean

_FIRST_RATE = 0.1  # of pixels with impulses, before anything is learned
_LEAST_RATE = 1e-5  # one of 0 could never grow
_MOST_VALUES = 0.42  # a share. Without a limit, strong Gaussian noise ends as nothing but impulses
_BINS = 256  # of the impulses' values
_SPIKE = 8  # times the median count: salt or pepper. The other bins differ only by chance
_LEAST_COUNT = 0.1  # in a bin, so that no value is impossible for an impulse
_GREY_WIDTH = 0.008  # a level in 255: the range of each chrominance that rounds to exactly grey
_MOSTLY_GREY = 0.6  # a share of a pixel's sound neighbours. Among more, grey says nothing

_CHUNK = 2**14  # pixels whose hypotheses are weighed at once, in the cache


def _around(x: Floats) -> Floats:
    """A weighted sum of each pixel's neighbours. The pixel itself is what they are to judge."""
    blurred: Floats = load("scipy.ndimage").gaussian_filter(x, (0, _RADIUS, _RADIUS))
    blurred -= x / (2 * math.pi * _RADIUS**2)
    return blurred


def _spread(residual: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """Each pixel's squared scale, and the covariance of the channels where that is 1."""
    clean = np.prod(1 - chances, axis=0)
    squares = np.einsum("c...,c...->...", residual, residual) / len(residual)
    weighted = clean * squares
    local = _around(weighted) + _GLOBAL_WEIGHT * weighted.mean()
    local /= _around(clean) + _GLOBAL_WEIGHT
    scales = _SCALE_SHARE * local.clip(min=0) + _LEAST_SCALE**2
    weights = clean / (scales + squares / _FREEDOM)  # those of the t distribution's likelihood
    rows = residual.reshape(len(residual), -1)
    scatter = np.einsum("an,bn,n->ab", rows, rows, weights.ravel())
    covariance = scatter / (scatter.diagonal().mean() or 1.0)
    return scales, covariance + _LEAST_VARIANCE * np.eye(len(residual))


def _student(rows: Floats, scales: Floats, covariance: Floats) -> Floats:
    """The density of the t distribution at each column."""
    k = len(rows)
    factor = np.linalg.cholesky(covariance)
    distances = np.square(along(np.linalg.inv(factor), rows)).sum(axis=0) / scales
    constant = math.gamma((_FREEDOM + k) / 2) / math.gamma(_FREEDOM / 2) / factor.diagonal().prod()
    tail = (1 + distances / _FREEDOM) ** (-(_FREEDOM + k) / 2)
    density: Floats = constant * tail / (math.pi * _FREEDOM * scales) ** (k / 2)
    return density


class Mixture:
    """For one clip, whose values are not all equal. Each `update` is a step of the fit.

    `grey` marks the pixels whose channels were exactly equal before they were scaled.
    """

    def __init__(self, clip: Floats, suspects: Floats, grey: Bools) -> None:
        self.chances = suspects
        channels = len(clip)
        # Of pixels, by the number of their channels that hold an impulse, and then of grey ones.
        self._rates = np.array([1 - _FIRST_RATE] + [_FIRST_RATE / (channels + 1)] * (channels + 1))
        sound = np.prod(1 - suspects, axis=0)
        self._grey = (grey & (_around(grey * sound) <= _MOSTLY_GREY * _around(sound))).ravel()
        self._width = float(np.ptp(clip)) / (_BINS - 1)
        self._bins = (
            np.rint((clip - clip.min()) / self._width).astype(np.uint8).reshape(channels, -1)
        )
        self._density = np.full(_BINS, 1 / (_BINS * self._width))

    def _posterior(
        self, residual: Floats, part: slice, scales: Floats, covariance: Floats
    ) -> tuple[Floats, Floats]:
        """For a part of the pixels, as columns: each channel's chance, and that of each kind."""
        densities = self._density[self._bins[:, part]]
        channels = len(residual)
        by_channel = np.zeros(residual.shape)
        by_kind = np.zeros((len(self._rates), len(scales)))
        for subset in itertools.product((False, True), repeat=channels):
            hit = np.array(subset)
            count = sum(subset)
            joint = self._rates[count] / math.comb(channels, count) * densities[hit].prod(axis=0)
            if count < channels:
                joint *= _student(residual[~hit], scales, covariance[np.ix_(~hit, ~hit)])
            by_channel[hit] += joint
            by_kind[count] += joint
        grey_density = densities.mean(axis=0) / _GREY_WIDTH ** (channels - 1)
        by_kind[-1] = self._rates[-1] * self._grey[part] * grey_density
        by_channel += by_kind[-1]
        total = by_kind.sum(axis=0)
        return by_channel / total, by_kind / total

    def update(self, residual: Floats) -> None:
        """Find the `chances` anew, from the clip less its prediction."""
        scales, covariance = _spread(residual, self.chances)
        scales = scales.ravel()
        # Impulses fall everywhere alike, so learn of them where they are plainest to see.
        plainness = scales**-0.5
        plainness /= plainness.mean()
        rows = residual.reshape(len(residual), -1)
        chances = self.chances.reshape(rows.shape)
        rates = np.zeros(len(self._rates))
        counts = np.zeros(_BINS)
        for start in range(0, len(scales), _CHUNK):
            part = slice(start, start + _CHUNK)
            by_channel, by_kind = self._posterior(rows[:, part], part, scales[part], covariance)
            chances[:, part] = by_channel
            rates += (by_kind * plainness[part]).sum(axis=1)
            weights = by_channel * plainness[part]
            counts += np.bincount(self._bins[:, part].ravel(), weights.ravel(), _BINS)
        self._rates = rates / len(scales) + _LEAST_RATE
        self._rates[1:] *= _MOST_VALUES / max(_MOST_VALUES, float(chances.mean()))
        self._rates[0] = 1 - self._rates[1:].sum()
        usual = np.median(counts) + _LEAST_COUNT
        counts[counts < _SPIKE * usual] = usual
        self._density = counts / (counts.sum() * self._width)
