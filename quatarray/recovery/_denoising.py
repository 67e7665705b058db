"""Removing white noise, by groups of similar patches."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core.hints import TensorLike
from .._core.quaternion import QuaternionArray
from .._kernels.patches.groups import Settings, filter_groups
from .._kernels.patches.matching import Box
from .._kernels.runtime.blas_threads import blas_limit
from .._kernels.runtime.jit import Floats
from .._matrix.operands import require_finite
from .._util.progress import progress_bar
from ._admm import as_clip
from ._colours import along, as_channels, normalise, principal_axes

# The first pass cuts off each channel's principal components at the level of the noise. Each later
# one is the Wiener filter of that estimate's groups, and the result is a mean of them. Every pass
# has its τ: the first's over the largest eigenvalue of noise alone, and the others' over σ².
_IMAGE = Settings(
    patch=Box(1, 7, 7),
    window=Box(1, 32, 32),
    step=Box(1, 3, 3),
    members=100,
    coverage=7,
    joint=False,
    over_pixels=True,
    taper=2.0,
)
_CLIP = _IMAGE._replace(patch=Box(2, 5, 5), window=Box(17, 12, 16), step=Box(2, 3, 3), coverage=3)
IMAGE = (
    (_IMAGE._replace(sharpenings=4, slope=0.15, flatness=1.0), 1.14),
    (_IMAGE._replace(patch=Box(1, 5, 5), joint=True, coverage=10), 0.75),
    (_IMAGE._replace(patch=Box(1, 9, 8), members=40, coverage=5, flatness=3.0), 0.6),
)
CLIP = (
    (_CLIP._replace(sharpenings=3, slope=0.15, flatness=1.0), 1.2),
    (_CLIP._replace(patch=Box(2, 6, 6), members=80, coverage=5, flatness=2.0), 0.9),
)

# The weight of an image's second pass where there is little noise. Like the settings, it is tuned.
_SECOND_SHARE = 0.6
_FEW = 100  # pixels; more than these show the range of their noise
_SAMPLES, _SIDE = 30_000, 6  # of the patches from which σ is estimated
_SAMPLES_PER_ENTRY = 40  # a small picture gets smaller patches, to have so many


def _estimate_variance(clip: Floats) -> float:
    """The level at which the eigenvalues of the patches' covariance flatten out.

    Noise alone spreads them evenly about their mean (Chen, Zhu and Heng, ICCV 2015).
    """
    channels, frames, height, width = clip.shape
    side = int(min(_SIDE, max(1.0, (clip[0].size / (_SAMPLES_PER_ENTRY * channels)) ** 0.5)))
    windows = sliding_window_view(clip, (min(side, height), min(side, width)), axis=(2, 3))
    total = math.prod(windows.shape[1:4])
    chosen = np.random.default_rng(0).choice(total, min(total, _SAMPLES), replace=False)
    patches = np.moveaxis(windows, 0, 3)[np.unravel_index(chosen, windows.shape[1:4])]
    patches = patches.reshape(len(chosen), -1)
    if min(patches.shape) < 4:
        raise ValueError(
            f"A is too small to estimate sigma from, with {height} x {width} x {frames} pixels; "
            "pass sigma="
        )
    with blas_limit():
        values = np.linalg.eigvalsh(np.cov(patches, rowvar=False))
    count = next(n for n in range(len(values), 0, -1) if values[:n].mean() <= np.median(values[:n]))
    return max(float(values[:count].mean()), 0.0)


def _edge(settings: Settings, sides: tuple[int, ...]) -> float:
    """The largest eigenvalue of a group of noise alone, over σ², by Marchenko and Pastur's law."""
    fitted = settings.within(sides)
    return float((1 + (math.prod(fitted.patch) / fitted.members) ** 0.5) ** 2)


def denoise(
    A: TensorLike, sigma: float | None = None, *, progress: bool = False
) -> QuaternionArray:
    """Remove white Gaussian noise from an image or a clip.

    Parameters
    ----------
    A : QuaternionArray, shape (height, width, frames) or (height, width)
        Of any scale and offset. A component that is constant stays so.
    sigma : float, optional
        The noise's standard deviation in each of R, G and B, in the units of A: 25 / 255 for
        25 levels in a picture that was read from a file. By default it is estimated.
    progress : bool, optional
        Show a tqdm bar.

    Returns
    -------
    QuaternionArray
        Of the same shape. Nothing is clipped.

    Examples
    --------
    >>> image = qa.io.read_video(sample_clip, stop=1)[:, :, 0]
    >>> noisy = image + qa.from_vector(np.random.default_rng(0).normal(0, 0.1, (144, 176, 3)))
    >>> round(qa.recovery.psnr(image, noisy))
    20
    >>> qa.recovery.psnr(image, qa.recovery.denoise(noisy)) > 31
    True
    """
    given, shape = as_clip(A, "A")
    require_finite(given.reshape(*shape, 4), "A")
    if sigma is not None and not (np.ndim(sigma) == 0 and 0 <= sigma < np.inf):
        raise ValueError(f"sigma must be one finite number of at least 0, got {sigma!r}")
    used = [c for c in range(4) if (given[..., c] != given[0, 0, 0, c]).any()]
    if not used or sigma == 0:
        return QuaternionArray._wrap(given.copy()).reshape(shape)
    clip = as_channels(given, used)
    offsets, scale = normalise(clip)
    if sigma is not None and sigma > 2 * scale and given.size > 4 * _FEW:
        raise ValueError(
            f"sigma is {sigma:g}, but A's values span only {2 * scale:.3g}; "
            "for a picture in [0, 1], divide a number of levels by 255"
        )
    axes = principal_axes(clip)
    mean = clip.mean(axis=(1, 2, 3), keepdims=True)
    clip = along(axes, clip - mean)
    # A grey picture has the same noise in each channel, and all of it lies along one axis.
    if sigma is None:
        variance = _estimate_variance(clip)
    else:
        variance = (sigma / scale) ** 2 * len(used) / len(axes)
    passes = CLIP if clip.shape[1] > 1 else IMAGE
    with progress_bar("denoise", len(passes), progress) as advance:
        settings, factor = passes[0]
        tau = factor * _edge(settings, clip.shape[1:]) * variance
        rough = filter_groups(clip, clip, clip[0], tau, settings, 0, advance)
        weights = [1.0]
        if passes is IMAGE:
            # Where the noise is strong beside the contrast, the larger patches count more.
            contrast = max(float(rough[0].var()), 1e-12)
            share = _SECOND_SHARE / (1 + variance / contrast)
            weights = [share, 1 - share]
        estimate = np.zeros_like(clip)
        for shift, weight in enumerate(weights, 1):
            settings, factor = passes[shift]
            refined = filter_groups(
                clip, rough, rough[0], factor * variance, settings, shift, advance
            )
            refined *= weight
            estimate += refined
    del clip, rough, refined
    result = given.copy()
    for c, channel, offset in zip(used, along(axes.T, estimate) + mean, offsets, strict=True):
        result[..., c] = np.moveaxis(channel * scale + offset, 0, 2)
    return QuaternionArray._wrap(result).reshape(shape)
