"""A first guess for the holes.

Clips are (channels, frames, height, width). A mask has one channel for all, or one for each.
"""

import numpy as np

from .._core.hints import Bools
from .._kernels.runtime.jit import Floats
from .._util.loading import load

_BLUR = 0.7  # pixels: the deviation of the weights
_COARSE_WEIGHT = 0.02  # of a coarser grid's guess, relative to the mean weight


def _blurred(x: Floats, sigma: float) -> Floats:
    """Further along the frames than across them, as neighbouring frames are much alike."""
    blurred: Floats = load("scipy.ndimage").gaussian_filter(
        x, (2 * sigma, sigma, sigma), truncate=3.0
    )
    return blurred


def block_sums(x: Floats, sides: tuple[int, int, int]) -> Floats:
    """Over blocks of (frames, height, width). The last along each axis may be smaller."""
    for axis, side in enumerate(sides):
        x = np.add.reduceat(x, np.arange(0, x.shape[axis], side), axis)
    return x


def _fill(values: Floats, weights: Floats) -> Floats:
    """Weighted means of (frames, height, width). Where few are near, a coarser grid's take over."""
    if max(values.shape) == 1:
        return values / weights
    sums, total = _blurred(values, _BLUR), _blurred(weights, _BLUR)
    coarse = _fill(block_sums(values, (2, 2, 2)), block_sums(weights, (2, 2, 2)))
    wider = coarse[np.ix_(*(np.arange(n) // 2 for n in values.shape))]
    trust = _COARSE_WEIGHT * weights.mean()
    return (sums + trust * _blurred(wider, 1.0)) / (total + trust)


def guess_holes(clip: Floats, known: Bools) -> None:
    """Put a mean of the known pixels around it into each hole."""
    for channel, mask in zip(clip, np.broadcast_to(known, clip.shape), strict=True):
        np.copyto(channel, _fill(channel * mask, mask.astype(float)), where=~mask)


def share_out_of_reach(known: Bools) -> float:
    """That of the holes which only the coarser grids fill."""
    is_deep = _blurred(known[0].astype(float), _BLUR)[~known[0]] == 0
    return float(is_deep.mean()) if is_deep.size else 0.0
