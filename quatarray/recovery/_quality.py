"""Measures of picture quality."""

import numpy as np

from .._core.hints import QuaternionLike
from .._core.quaternion import colours_of
from .._kernels.runtime.jit import Floats
from .._warn import warn


def _root_sum_square(x: Floats) -> float:
    """Without overflow or underflow of the squares."""
    scale = float(np.abs(x).max())
    return scale * float(np.sqrt(np.square(x / scale).sum())) if 0 < scale < np.inf else scale


def psnr(reference: QuaternionLike, result: QuaternionLike, *, peak: float = 1.0) -> float:
    """The peak signal-to-noise ratio over the R, G and B of all pixels and frames together.

    Parameters
    ----------
    reference, result : QuaternionArray
        Of one shape. Nothing is clipped. Real parts are ignored, with a UserWarning if they
        differ by more than the colours do.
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
    a, b = colours_of(reference).components, colours_of(result).components
    if a.shape != b.shape or a.size == 0:
        raise ValueError(f"psnr needs pictures of one shape, got {a.shape[:-1]} and {b.shape[:-1]}")
    if not peak > 0:
        raise ValueError(f"peak must be positive, got {peak}")
    difference = a - b
    real, colour = _root_sum_square(difference[..., 0]), _root_sum_square(difference[..., 1:])
    # Rounding errors fall in any part. A real part that is NaN or infinite is reported too.
    if np.isfinite(colour) and not (real <= colour or real <= 1e-12 * _root_sum_square(a) < np.inf):
        warn(
            f"psnr compares only the i, j and k parts, but {'most' if colour else 'all'} of "
            "the difference is in the real part; for grey pictures, multiply both by "
            "`qa.i + qa.j + qa.k`"
        )
    with np.errstate(divide="ignore"):
        return float(20 * (np.log10(peak) - np.log10(colour / np.sqrt(0.75 * a.size))))
