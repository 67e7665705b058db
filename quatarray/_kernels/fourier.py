"""The left-sided quaternion DFT about i, by SciPy's FFT of the two complex parts."""

from collections.abc import Sequence
from typing import Any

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


def to_spectrum(tubes: Floats, workers: int) -> Floats:
    """The transform of components of shape (..., p, 4)."""
    return transform(tubes, [-2], workers, inverse=False)


def from_spectrum(spectrum: Floats, workers: int) -> Floats:
    """The inverse of `to_spectrum`. It may overwrite its argument."""
    return transform(spectrum, [-2], workers, inverse=True, overwrite_x=True)
