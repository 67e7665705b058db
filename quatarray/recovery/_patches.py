"""Completion by groups of similar patches, each of which is nearly of low rank."""

import numpy as np

from .._kernels.patches.groups import Settings, filter_groups
from .._kernels.patches.matching import Box
from .._kernels.runtime.jit import Floats
from .._util.loading import load
from .._util.progress import progress_bar
from ._admm import size
from ._colours import along, as_channels, normalise, principal_axes
from ._masks import Mask

# Patches are one frame deep: with holes, deeper ones find worse matches.
IMAGE = Settings(
    patch=Box(1, 7, 7),
    window=Box(1, 32, 32),
    step=Box(1, 3, 3),
    members=48,
    coverage=3,
    joint=True,
    over_pixels=False,
    taper=2.5,
)
CLIP = IMAGE._replace(
    patch=Box(1, 8, 8), window=Box(11, 16, 16), step=Box(1, 5, 5), members=40, coverage=0.4
)
STEPS = 40
MOMENTUM = 0.9
# The filter's level of noise falls from the first to the last of these multiples of the error of
# the first guess.
FIRST, LAST = 1.3, 0.16

_BLUR = 0.7  # pixels: the deviation of the weights in the first guess
_COARSE_WEIGHT = 0.02  # of a coarser grid's guess, relative to the mean weight
_MOSTLY_KNOWN = 0.6  # a share of the pixels. Below it, the trial of the guess hides fewer of them:
_HIDDEN = 0.1
_USUAL_ERROR = 0.1  # of the guess, where nothing can be hidden
_SCARCE = 0.2  # below this share of known pixels, the first level falls as its power
_SCARCITY_POWER = 0.6


def _blurred(x: Floats, sigma: float) -> Floats:
    """Further along the frames than across them, as neighbouring frames are much alike."""
    blurred: Floats = load("scipy.ndimage").gaussian_filter(
        x, (2 * sigma, sigma, sigma), truncate=3.0
    )
    return blurred


def _fill(values: Floats, weights: Floats) -> Floats:
    """Weighted means of (frames, height, width). Where few are near, a coarser grid's take over."""
    if max(values.shape) == 1:
        return values / weights
    sums, total = _blurred(values, _BLUR), _blurred(weights, _BLUR)
    starts = [np.arange(0, side, 2) for side in values.shape]
    coarse = [values, weights]
    for axis, places in enumerate(starts):
        coarse = [np.add.reduceat(x, places, axis) for x in coarse]
    wider = _fill(coarse[0], coarse[1])[np.ix_(*(np.arange(n) // 2 for n in values.shape))]
    trust = _COARSE_WEIGHT * weights.mean()
    return (sums + trust * _blurred(wider, 1.0)) / (total + trust)


def _first_guess(values: Floats, known: Mask) -> tuple[Floats, float]:
    """The holes filled, and the error to expect in them."""
    weights = known.astype(float)
    guess = np.array([_fill(x, weights[c % len(known)]) for c, x in enumerate(values)])
    np.copyto(guess, values, where=known)
    # Hide some of what is known behind a shifted copy of the holes, and see how well it comes back.
    rng = np.random.default_rng(0)
    shifted = np.roll(known[0], [side // 3 + 1 for side in known.shape[2:]], (1, 2))
    share = 1.0 if shifted.mean() > _MOSTLY_KNOWN else _HIDDEN
    hidden = known[0] & ~shifted & (rng.random(shifted.shape) < share)
    rest = known[0] & ~hidden
    if not (hidden.any() and rest.any()):
        return guess, _USUAL_ERROR
    again = [
        _fill(x * rest, rest.astype(float))[hidden] - x[hidden]
        for x in values[: None if len(known) == 1 else 1]
    ]
    return guess, size(*again) / (len(again) * np.count_nonzero(hidden)) ** 0.5


def fill_by_patches(
    given: Floats, known: Mask, steps: int, progress: bool
) -> tuple[Floats, Floats]:
    """The components with their holes filled, and the relative change in each step."""
    everywhere = np.broadcast_to(known, given.shape)
    result = np.where(everywhere, given, 0.0)
    low = given.min((0, 1, 2), where=everywhere, initial=np.inf)
    high = given.max((0, 1, 2), where=everywhere, initial=-np.inf)
    used = np.flatnonzero(low < high).tolist()
    result[..., low == high] = low[low == high]
    if not used or known.all():
        return result, np.zeros(1)
    values = as_channels(result, used)
    fixed = as_channels(known, used if known.shape[3] > 1 else [0])
    del result
    offsets, scale = normalise(values, fixed)
    x, error = _first_guess(values, fixed)
    # Holes that the blur does not reach need a bolder filter.
    deep = _blurred(fixed[0].astype(float), _BLUR)[~fixed[0]] == 0
    error *= 1 + 2 * float(fixed[0].mean()) * (deep.mean() if deep.size else 0.0)
    # With very few pixels, a bold filter invents edges that later steps cannot undo.
    first = max(FIRST * min(1.0, float(fixed.mean()) / _SCARCE) ** _SCARCITY_POWER, LAST)
    luminance = principal_axes(x)[:1]
    settings = CLIP if x.shape[1] > 1 else IMAGE
    levels = error * np.geomspace(first, LAST, steps)
    ahead = values  # x holds the known values now, so their buffer is free
    ahead[...] = x
    changes = []
    with progress_bar("complete", steps, progress) as advance:
        for step, level in enumerate(levels):
            guide = along(luminance, ahead)[0]
            new = filter_groups(ahead, ahead, guide, level**2, settings, step, advance)
            np.copyto(new, x, where=fixed)
            np.subtract(new, x, out=ahead)
            changes.append(size(ahead) / (size(new) or 1.0))
            ahead *= MOMENTUM
            ahead += new
            x = new
    del ahead, values
    result = np.where(everywhere, given, low)
    for c, channel, offset in zip(used, x, offsets, strict=True):
        np.copyto(
            result[..., c], np.moveaxis(channel * scale + offset, 0, 2), where=~everywhere[..., c]
        )
    return result, np.array(changes)
