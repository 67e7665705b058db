"""Checks and bounds of ``sigma``, the deviation of the noise that a user states."""

import math

import numpy as np

from .._kernels.runtime.jit import Floats

_WHOLE = 1e-3  # of a level, which allows for values that were kept as float32
_FEW = 100  # pixels. Among so few, noise may by chance span less than its deviation


def span(parts: Floats) -> float:
    """The largest range of one of the components."""
    return max(float(parts[..., c].max()) - float(parts[..., c].min()) for c in range(4))


def rounding_noise(parts: Floats) -> float:
    """The deviation of the errors of rounding, if the values are 8-bit levels, and otherwise 0."""
    if parts.min() < 0 or not 1 / 255 <= parts.max() <= 255:
        return 0.0
    level = 1 / 255 if parts.max() <= 1 else 1.0
    levels = parts / level
    levels -= np.rint(levels)
    return level / math.sqrt(12) if abs(levels).max() < _WHOLE else 0.0


def plausible(sigma: float, parts: Floats) -> float:
    """A deviation that we derived, capped at the largest that these components can have."""
    return min(sigma, span(parts) / 2)


def check_sigma(sigma: float | None) -> None:
    """Refuse anything but None or one finite number that is not negative."""
    if sigma is not None and not (np.ndim(sigma) == 0 and 0 <= sigma < np.inf):
        raise ValueError(f"sigma must be one finite number of at least 0, got {sigma!r}")


def check_units(sigma: float | None, extent: float, pixels: int) -> None:
    """Refuse more noise than a picture whose values have this extent can hold."""
    if sigma is not None and sigma > extent and pixels > _FEW:
        raise ValueError(
            f"sigma is {sigma:g}, but A's values span only {extent:.3g}; "
            "for a picture in [0, 1], divide a number of levels by 255"
        )
