"""The noise of a blurred picture, as it shows at the frequencies that the blur suppresses.

Compression removes fine noise and adds coarse errors, so a JPEG looks almost clean to an estimate
of white noise. Deblurring amplifies those errors enormously. But a sharp picture's power does not
grow with the frequency, which bounds how much of it can have passed the blur. The rest is noise.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._kernels.runtime.jit import Floats
from ._blur import Blur
from ._noise import noise_variance

_RING = 1 / 32  # its width, in cycles per pixel
_QUANTILES = 0.1, 0.3  # of the blur's power, which cut a ring into cells
_FEWEST = 40  # frequencies in a cell
_BEYOND_DOUBT = 4.0  # a cell's power over the bound, which directions in a picture do not explain
# Straight lines in a picture can put that much power into a few cells, so the strongest ones are
# ignored. A codec's errors fill dozens.
_FLUKES = 3
# The next cell's variance is up to 3.5 times the usual estimate for white noise, and 5 to 1000
# times for a JPEG. Between these ratios, its weight grows from the first to the second. That is
# above 1, since a codec's worst errors lie at frequencies where the picture hides them.
_RATIOS, _WEIGHTS = (4.0, 8.0), (0.25, 3.0)


def _levels(power: Floats, passed: Floats, rings: Floats) -> Iterator[float]:
    """The power of each cell that has much more than the sharp picture can explain."""
    sharp = math.inf
    # The two inner rings have too steep a spectrum.
    for ring in range(2, int(rings.max())):
        here = rings == ring
        if not here.any():
            continue
        own, gains = power[here], passed[here]
        sharp = min(sharp, own.sum() / gains.sum())
        ends = (np.array(_QUANTILES) * len(gains)).astype(int)
        for cell in np.split(np.argsort(gains), ends):
            if len(cell) < _FEWEST:
                continue
            # The median ignores the peaks of a regular pattern. For noise it is ln 2 of the mean.
            level = float(np.median(own[cell])) / math.log(2)
            if level > _BEYOND_DOUBT * sharp * gains[cell].mean():
                yield level


def _strongest_noise(y: Floats, blur: Blur) -> float:
    """The variance of white noise that is as strong as y's is at its worst, or 0 if none shows."""
    found = [0.0] * (_FLUKES + 1)
    for channel in y:
        power, passed = blur.periodogram(channel)
        rows = np.fft.fftfreq(power.shape[1])[:, None]
        columns = np.linspace(0, 0.5, power.shape[2])
        rings = np.broadcast_to(np.hypot(rows, columns) // _RING, power.shape)
        found += _levels(power, np.broadcast_to(passed, power.shape), rings)
    return sorted(found)[-1 - _FLUKES]


def estimated_sigma(y: Floats, blur: Blur) -> float:
    """The deviation of white noise that deblurring should reckon with, in each channel of y."""
    usual = noise_variance(y)  # which is the more exact, if the noise is white
    worst = _strongest_noise(y, blur)
    weight = np.interp(worst, np.multiply(_RATIOS, usual), _WEIGHTS)
    return math.sqrt(max(usual, weight * worst))
