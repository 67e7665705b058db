"""Checks of ``sigma``, the deviation of the noise that a user states."""

import numpy as np

_FEW = 100  # pixels; more than these show the range of their noise


def check_sigma(sigma: float | None) -> None:
    """Refuse anything but None or one finite number that is not negative."""
    if sigma is not None and not (np.ndim(sigma) == 0 and 0 <= sigma < np.inf):
        raise ValueError(f"sigma must be one finite number of at least 0, got {sigma!r}")


def check_units(sigma: float | None, span: float, pixels: int) -> None:
    """Refuse more noise than a picture whose values have this span can hold."""
    if sigma is not None and sigma > span and pixels > _FEW:
        raise ValueError(
            f"sigma is {sigma:g}, but A's values span only {span:.3g}; "
            "for a picture in [0, 1], divide a number of levels by 255"
        )
