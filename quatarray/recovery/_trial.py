"""Judging ways to fill holes, by hiding known pixels and seeing how they come back.

Clips are (channels, frames, height, width). A mask has one channel for all, or one for each.
"""

import math

import numpy as np

from .._core.hints import Bools
from .._kernels.runtime.jit import Floats
from ._admm import size
from ._guess import block_sums

_MOSTLY_KNOWN = 0.6  # a share of the pixels. With fewer, hiding as many again would leave too few
_HIDDEN = 0.15  # the share of them that is hidden then

_TILE = 1, 8, 8  # about a patch. Errors within one tile may have a single cause
_FEWEST_TILES = 30  # with hidden pixels. Fewer tell of one place, and not of the clip
_DOUBT = 2.5  # per dB: the lead that is taken off for each dB² of its variance


def like_the_holes(known: Bools) -> Bools:
    """Known pixels to hide for a test. They lie under a shifted copy of the holes."""
    mask = known[0]
    shifted = np.roll(mask, [side // 3 + 1 for side in mask.shape], (0, 1, 2))
    hidden: Bools = known & ~shifted
    if shifted.mean() <= _MOSTLY_KNOWN:
        # A hole that goes through every frame, or along a whole line, is harder than one pixel.
        sides = [n if np.diff(mask, axis=axis).any() else 1 for axis, n in enumerate(mask.shape)]
        hidden &= np.random.default_rng(0).random(sides) < _HIDDEN
    return hidden


def squared_errors(x: Floats, truth: Floats, hidden: Bools) -> Floats:
    """Those of each pixel's hidden values, summed. They are positive where any is hidden."""
    squares: Floats = (np.square(x - truth) + np.finfo(float).eps ** 2).sum(axis=0, where=hidden)
    return squares


def lead_of_deep_patches(deep: Floats, flat: Floats) -> float:
    """In dB, from each shape's squared errors, as far as it can be trusted.

    If a few large errors decide it, it is in doubt. They come from irregular motion, where deep
    patches leave ghosts, so the doubt counts against those. Without evidence, flat ones win.
    """
    if np.count_nonzero(block_sums(flat, _TILE)) < _FEWEST_TILES:
        return -math.inf
    decibels = 10 / math.log(10)
    lead = decibels * math.log(flat.sum() / deep.sum())
    parts = decibels * (flat / flat.sum() - deep / deep.sum())  # each pixel's effect on the lead
    variance, variance_by_tiles = size(parts) ** 2, size(block_sums(parts, _TILE)) ** 2
    # The pixels of a wide hole err together, so they say less than as many scattered ones.
    independence = variance / variance_by_tiles if variance_by_tiles > variance else 1.0
    return independence * (lead - _DOUBT * variance)
