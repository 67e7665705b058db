"""How much noise a clip holds, and along which colours.

Clips are (channels, frames, height, width), scaled into [-1, 1] and then centred. Energy counts as
noise only as far as it passes the tests of `_noise_levels`, so what is in doubt is left alone.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._core.hints import Bools
from .._kernels.runtime.blas_threads import blas_limit
from .._kernels.runtime.jit import Floats
from .._util.loading import load
from ._colours import along, principal_axes
from ._noise_levels import FEWEST, MOST, SIDE, SMOOTHEST, TYPICAL, Level, Levels, levels_of

_SAMPLES, _WHITE_SIDE = 30_000, 6  # of the patches from which white noise is estimated
_SAMPLES_PER_ENTRY = 40  # a small picture gets smaller patches, to have so many
# That estimate stands if the least and the largest variance lie within these multiples of it.
_LEAST_IF_WHITE = 0.8, 1.1
_MOST_IF_WHITE = 1.4

_FRAMES, _PATCHES = 8, 8000  # the most that the tests look at
_NOISELESS = 4  # the side of a square that noise never leaves smooth, even after rounding
_CLIPPED = 0.05  # a patch has lost noise if this share of a channel is at the ends of its range
_LITTLE_CLIPPING = 0.5  # with this share of the patches unclipped, those alone are tested


class _Trust(NamedTuple):
    """It rises from 0 to 1 as whiteness × evenness**power goes from `low` to `high`."""

    power: float
    low: float
    high: float


# These limits lie between what noisy and what nearly clean photographs, clips, print and star
# fields gave. Compression makes noise less white and less even, so where it shows, less is asked.
_SURE = _Trust(0.5, 0.72, 0.84)
_PLAIN = _Trust(0.5, 0.55, 0.8)
_COMPRESSED = _Trust(0.5, 0.38, 0.52)
_QUANTISED = _Trust(2.0, 0.07, 0.11)  # for the middle band, once most of the fine one is gone
_SPARSE, _DENSE = 0.55, 0.75  # trust also rises from 0 to 1 between these densities
_WHITE, _EVEN = 0.75, 0.62  # the values at which those tests count as passed
_DROPPED = 0.45  # the whiteness of the fine band, once most of it is gone
_SUBSAMPLED = 225  # the luminance's noise over the chrominance's fine variance, in such a file
# Codecs drop the fine band of noise between about 15 and 33 levels in 255. Weaker `_QUANTISED`
# energy is as often a clean JPEG's, and stronger is foliage.
_QUANTISED_RANGE = 0.12**2, 0.26**2
_FAINT = 0.03**2  # 4 levels in 255, as much as the grain of a clean photograph

_SILENT = 1e-4  # an axis with less than this share of the largest variance has no noise
_MOSTLY_GREY = 0.8  # a share of the pixels
_ROUNDING = 1e-9


class Noise(NamedTuple):
    """Independent noise along some axes of colour, and none along the others."""

    axes: Floats  # orthonormal rows
    variances: Floats


def _some_places(shape: tuple[int, ...], most: int) -> tuple[NDArray[np.intp], ...]:
    """Indices into an array of this shape, the same in every call."""
    total = math.prod(shape)
    chosen = np.random.default_rng(0).choice(total, min(total, most), replace=False)
    return np.unravel_index(chosen, shape)


def _some_frames(clip: Floats) -> Floats:
    return clip[:, :: math.ceil(clip.shape[1] / _FRAMES)]


def _white_variance(clip: Floats) -> float:
    """The level at which the eigenvalues of the patches' covariance flatten out.

    Noise alone spreads them evenly about their mean (Chen, Zhu and Heng, ICCV 2015). It is the
    most exact estimate if the noise is white, and the same in every channel and place.
    """
    channels, frames, height, width = clip.shape
    side = int(min(_WHITE_SIDE, max(1.0, (clip[0].size / (_SAMPLES_PER_ENTRY * channels)) ** 0.5)))
    windows = sliding_window_view(clip, (min(side, height), min(side, width)), axis=(2, 3))
    patches = np.moveaxis(windows, 0, 3)[_some_places(windows.shape[1:4], _SAMPLES)]
    patches = patches.reshape(len(patches), -1)
    if min(patches.shape) < 4:
        raise ValueError(
            f"A is too small to estimate sigma from, with {height} x {width} x {frames} pixels; "
            "pass sigma="
        )
    values = np.linalg.eigvalsh(np.cov(patches, rowvar=False))
    count = next(n for n in range(len(values), 0, -1) if values[:n].mean() <= np.median(values[:n]))
    return max(float(values[:count].mean()), 0.0)


def _near_noiseless_regions(clip: Floats) -> Bools:
    """Bars, ramps and blown highlights, with a margin for the ringing that compression adds."""
    ndimage = load("scipy.ndimage")
    noiseless = np.ones(clip.shape[1:], bool)
    for x in clip:
        twist = np.diff(np.diff(x, axis=1), axis=2)  # which is 0 for a plane
        noiseless[:, 1:, 1:] &= abs(twist) < _ROUNDING
    noiseless[:, 0] = noiseless[:, 1]
    noiseless[:, :, 0] = noiseless[:, :, 1]
    regions = ndimage.minimum_filter(noiseless, (1, _NOISELESS, _NOISELESS))
    near: Bools = ndimage.maximum_filter(regions, (1, SIDE + 1, SIDE + 1))
    return near


def _usable_patches(clip: Floats) -> list[Floats]:
    """Sets of (channels, patches, rows, columns), from places where noise could show.

    Clipped patches have lost some. But if they are the most, the others may all be full of detail,
    as on a white page. Then both sets are worth testing: the unclipped patches, and then all.
    """
    windows = np.moveaxis(sliding_window_view(clip, (SIDE, SIDE), axis=(2, 3)), 0, 3)
    places = _some_places(windows.shape[:3], _PATCHES)
    left_out = sliding_window_view(_near_noiseless_regions(clip), (SIDE, SIDE), axis=(1, 2))
    patches = windows[places][~left_out[places].any(axis=(1, 2))].swapaxes(0, 1)
    low, high = (f(clip, axis=(1, 2, 3), keepdims=True) for f in (np.min, np.max))
    clipped = ((patches == low) | (patches == high)).mean(axis=(2, 3)) >= _CLIPPED
    unclipped = ~clipped.any(axis=0)
    sets = [patches[:, unclipped]]
    if unclipped.sum() < max(FEWEST, _LITTLE_CLIPPING * len(unclipped)):
        sets.append(patches)
    return [x for x in sets if x.shape[1] >= FEWEST]


def _axes_of_detail(patches: Floats) -> Floats:
    """The colours along which the finest detail varies. Each place counts alike, however strong."""
    detail = np.diff(np.diff(patches[:, :, :2, :2], axis=2), axis=3).reshape(len(patches), -1)
    lengths = np.linalg.norm(detail, axis=0)
    directions = detail / np.where(lengths > _ROUNDING, lengths, np.inf)
    axes: Floats = np.linalg.eigh(directions @ directions.T)[1].T[::-1]
    return axes


def _trusted(level: Level, trust: _Trust) -> float:
    """Its variance, as far as that is trusted to be noise."""
    purity = level.whiteness * level.evenness**trust.power
    share = np.interp(purity, [trust.low, trust.high], [0, 1])
    return float(level.variance * share * np.interp(level.density, [_SPARSE, _DENSE], [0, 1]))


def _is_uneven_noise(level: Level) -> bool:
    """Noise is so where it is clipped in places, or grows with brightness as a sensor's does."""
    return level.whiteness > _WHITE and level.evenness < _EVEN


def _may_be_subsampled(axis: Floats, levels: Levels) -> bool:
    """Whether this is a chrominance, within 17° of the plane across grey, without white noise."""
    is_chrominance = len(axis) == 3 and abs(axis.sum()) < 0.5
    smoothest = levels.fine[SMOOTHEST]
    return bool(is_chrominance and _trusted(smoothest, _PLAIN) < smoothest.variance / 2)


def _has_white_noise(levels: Levels) -> bool:
    return any(0 < x.variance == _trusted(x, _SURE) for x in levels.fine)


def _likely(levels: Levels, chrominance: float) -> float:
    """The noise that an axis seems to have, beside a `chrominance` of this fine variance."""
    subsampled = _SUBSAMPLED * chrominance
    found = [_trusted(x, _COMPRESSED if x.variance > subsampled else _PLAIN) for x in levels.fine]
    least, most = _QUANTISED_RANGE
    for middle, fine in zip(*levels, strict=True):
        if fine.evenness < _EVEN:  # a codec has dropped the fine band from some blocks
            trust = _PLAIN
            if middle.variance > subsampled and least < middle.variance < most:
                trust = _QUANTISED
            elif middle.variance > subsampled and fine.whiteness < _DROPPED:
                trust = _COMPRESSED
            found.append(_trusted(middle, trust))
    return max(found)


def _shown(levels: list[Levels], is_subsampled: list[bool], white: float) -> Floats:
    """The noise that each axis shows by itself."""
    if any(map(_has_white_noise, levels)):  # so no codec has made the noise less white
        shown = np.array([max(_trusted(level, _SURE) for level in x.fine) for x in levels])
    else:
        fine = [x.fine[SMOOTHEST].variance for x in itertools.compress(levels, is_subsampled)]
        shown = np.array([_likely(x, max(fine, default=math.inf)) for x in levels])
    # The smoothest patches have the least of uneven noise, and `white` is a mean over them all.
    # But it counts texture too, so it stands only as far as most patches' fine band bears it out.
    for axis, x in enumerate(levels):
        if _is_uneven_noise(x.fine[TYPICAL]) and x.fine[TYPICAL].density > _DENSE:
            shown[axis] = max(shown[axis], min(white, x.fine[MOST].variance))
    return shown


def _room(levels: Levels, is_subsampled: bool, strongest: float) -> float:
    """The most noise that an axis could hold without showing it."""
    if is_subsampled:
        # Subsampling leaves only coarse noise, and much of that is in the patches' means. So its
        # level lies between that of their coarsest band and that of the luminance.
        return math.sqrt(levels.middle[TYPICAL].coarser * strongest)
    return max(levels.fine[SMOOTHEST].variance, *(x.variance * x.whiteness**2 for x in levels.fine))


def _noise_along(axes: Floats, levels: list[Levels], white: float) -> Noise:
    """For each axis: the noise that it shows, or as much of another's as it has room for."""
    is_subsampled = list(map(_may_be_subsampled, axes, levels))
    shown = _shown(levels, is_subsampled, white)
    if 0 < shown.max() < _FAINT:  # what one axis has over the others may be the picture's grain
        shown = shown.clip(max=np.median(shown[shown > shown.max() / _SUBSAMPLED]))
    room = np.array([_room(*x, shown.max()) for x in zip(levels, is_subsampled, strict=True)])
    if any(_is_uneven_noise(level) for x in levels for level in x.fine[TYPICAL:]):
        room = room.clip(min=white)
    return Noise(axes, np.maximum(shown, np.minimum(room, shown.max())))


def _estimates(clip: Floats, principal: Floats, white: float) -> Iterator[Noise]:
    """One from each set of patches that can be believed."""
    sets = _usable_patches(clip)
    for patches in sets:
        axes = _axes_of_detail(along(principal, patches)) @ principal
        levels = [levels_of(channel) for channel in along(axes, patches)]
        # Where few patches are unclipped, even the smoothest of them may be texture, which passes
        # for compressed noise. So they count only if their noise is beyond doubt.
        if patches is sets[-1] or any(map(_has_white_noise, levels)):
            yield _noise_along(axes, levels, white)


def estimated_noise(clip: Floats) -> Noise:
    """The noise that a clip shows. It has no axes if there is none."""
    principal = principal_axes(clip)
    sample = _some_frames(clip)
    frames, height, width = sample.shape[1:]
    with blas_limit():
        white = _white_variance(along(principal, clip))
        uniform = Noise(principal, np.full(len(principal), white))
        if frames * max(height - SIDE + 1, 0) * max(width - SIDE + 1, 0) < FEWEST:
            return uniform  # too small for the tests
        found = list(_estimates(sample, principal, white))
    if not found:
        return Noise(principal[:0], np.empty(0))
    axes, variances = max(found, key=lambda noise: noise.variances.sum())
    low, high = (white * x for x in _LEAST_IF_WHITE)
    if low < variances.min() < high and variances.max() < _MOST_IF_WHITE * white:
        return uniform
    noisy = variances > _SILENT * variances.max()
    return Noise(axes[noisy], variances[noisy])


def noise_variance(clip: Floats) -> float:
    """That of the noisiest axis, for a method that cannot leave what is in doubt."""
    with blas_limit():
        white = _white_variance(along(principal_axes(clip), clip))
    return float(estimated_noise(clip).variances.max(initial=white))


def _is_mostly_grey(clip: Floats) -> bool:
    """Whether R, G and B change together at most of the pixels that change at all."""
    if len(clip) != 3:
        return False
    pixels = _some_frames(clip).reshape(3, -1)
    varied = pixels[:, 1:][:, np.diff(pixels).any(axis=0)]
    if not varied.size:
        return False
    colours = np.diff(varied, axis=0)
    is_grey = (abs(colours - np.median(colours, axis=1, keepdims=True)) < _ROUNDING).all(axis=0)
    return bool(is_grey.mean() > _MOSTLY_GREY)


def given_noise(clip: Floats, variance: float) -> Noise:
    """Noise of this variance in each channel.

    A grey picture has the same noise in each, so all of it lies along one axis. A few coloured
    pixels, such as those of a mark or a caption, do not change that.
    """
    axes = np.full((1, 3), 3**-0.5) if _is_mostly_grey(clip) else principal_axes(clip)
    return Noise(axes, np.full(len(axes), variance * len(clip) / len(axes)))
