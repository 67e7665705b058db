"""The left-sided quaternion DFT about i, by SciPy's FFT of the two complex parts."""

from collections.abc import Sequence

import numpy as np

from ..runtime.fft_calls import call_fft
from ..runtime.jit import Floats
from ..runtime.thresholds import FLOATS_PER_THREAD


def transform(
    x: Floats, axes: Sequence[int], workers: int, inverse: bool, **options: object
) -> Floats:
    """fft(A1) + fft(A2) j, or the inverse, along axes of the component array `x`."""
    name = "ifftn" if inverse else "fftn"
    workers = max(1, min(workers, x.size // FLOATS_PER_THREAD))
    return call_fft(name, x.view(complex), axes=axes, workers=workers, **options).view(float)


def _along_tubes(tubes: Floats, workers: int, inverse: bool, overwrite: bool) -> Floats:
    if not tubes.size:
        return tubes.copy()
    name = "ifft" if inverse else "fft"
    workers = max(1, min(workers, tubes.size // FLOATS_PER_THREAD))
    return call_fft(name, tubes.view(complex), None, -2, None, overwrite, workers).view(float)


def to_spectrum(tubes: Floats, workers: int, overwrite: bool = False) -> Floats:
    """The transform of components of shape (..., p, 4)."""
    return _along_tubes(tubes, workers, inverse=False, overwrite=overwrite)


def from_spectrum(spectrum: Floats, workers: int) -> Floats:
    """The inverse of `to_spectrum`. It may overwrite its argument."""
    return _along_tubes(spectrum, workers, inverse=True, overwrite=True)


def mirrored(tubes: Floats) -> Floats:
    """A copy with entry -k mod p in the place of entry k."""
    result = np.empty(tubes.shape)
    result[..., :1, :] = tubes[..., :1, :]
    result[..., 1:, :] = tubes[..., :0:-1, :]
    return result
