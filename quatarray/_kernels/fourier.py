"""The left-sided quaternion DFT about i, by SciPy's FFT of the two complex parts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .jit import Floats
from .thresholds import FLOATS_PER_THREAD


def transform(
    x: Floats, axes: Sequence[int], workers: int, inverse: bool, **options: Any
) -> Floats:
    """fft(A1) + fft(A2) j, or the inverse, along axes of the component array `x`."""
    import scipy.fft

    function = scipy.fft.ifftn if inverse else scipy.fft.fftn
    workers = max(1, min(workers, x.size // FLOATS_PER_THREAD))
    result: Floats = function(x.view(complex), axes=axes, workers=workers, **options).view(float)
    return result


def to_spectrum(tubes: Floats, workers: int, overwrite: bool = False) -> Floats:
    """The transform of components of shape (..., p, 4)."""
    return (
        transform(tubes, [-2], workers, inverse=False, overwrite_x=overwrite)
        if tubes.size
        else tubes.copy()
    )


def from_spectrum(spectrum: Floats, workers: int) -> Floats:
    """The inverse of `to_spectrum`. It may overwrite its argument."""
    return (
        transform(spectrum, [-2], workers, inverse=True, overwrite_x=True)
        if spectrum.size
        else spectrum
    )


def mirrored(tubes: Floats) -> Floats:
    """A copy with entry -k mod p in the place of entry k."""
    result = np.empty(tubes.shape)
    result[..., :1, :], result[..., 1:, :] = tubes[..., :1, :], tubes[..., :0:-1, :]
    return result
