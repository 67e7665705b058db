"""The left-sided quaternion DFT along tubes, by SciPy's FFT of the two complex parts."""

import numpy as np

from .jit import Floats


def to_spectrum(tubes: Floats, workers: int) -> Floats:
    """fft(A1) + fft(A2) j for components of shape (..., p, 4)."""
    import scipy.fft

    return np.asarray(scipy.fft.fft(tubes.view(complex), axis=-2, workers=workers)).view(float)


def from_spectrum(spectrum: Floats, workers: int) -> Floats:
    """The inverse of `to_spectrum`. It may overwrite its argument."""
    import scipy.fft

    tubes = scipy.fft.ifft(spectrum.view(complex), axis=-2, workers=workers, overwrite_x=True)
    return np.asarray(tubes).view(float)
