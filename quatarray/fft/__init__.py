"""The quaternion discrete Fourier transform, and convolution.

The left-sided transform about a pure unit `mu` is ``Σ exp(-2π mu k t / n) a[t]``, and the
right-sided one has the exponential on the right. `numpy.fft` calls these with their defaults.
`fft2` can also have one exponential on each side.
"""

from ._convolution import convolve
from ._transforms import fft, fft2, fftn, ifft, ifft2, ifftn

__all__ = ["convolve", "fft", "fft2", "fftn", "ifft", "ifft2", "ifftn"]

for _name in __all__:
    globals()[_name].__module__ = __name__  # what pickles refer to
