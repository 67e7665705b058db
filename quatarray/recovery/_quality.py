"""Measures of picture quality."""

from typing import Any

import numpy as np

from ..io import to_rgb


def psnr(reference: Any, result: Any, *, peak: float = 1.0) -> float:
    """The peak signal-to-noise ratio over the R, G and B of all pixels and frames together.

    Parameters
    ----------
    reference, result : QuaternionArray
        Of one shape. Real parts are ignored, and nothing is clipped.
    peak : float, optional
        The value of full intensity: 255 for data from 0 to 255.

    Returns
    -------
    float
        In decibels; infinite for equal pictures.

    Examples
    --------
    >>> black = qa.zeros((4, 4))
    >>> round(qa.recovery.psnr(black, black + 0.1 * (qa.i + qa.j + qa.k)), 6)
    20.0
    """
    a, b = to_rgb(reference), to_rgb(result)
    if a.shape != b.shape or a.size == 0:
        raise ValueError(f"psnr needs pictures of one shape, got {a.shape[:-1]} and {b.shape[:-1]}")
    if not peak > 0:
        raise ValueError(f"peak must be positive, got {peak}")
    a -= b
    with np.errstate(divide="ignore"):
        return float(-10 * np.log10(np.mean(np.square(a / peak))))
