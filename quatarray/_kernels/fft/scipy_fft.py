"""The left-sided quaternion DFT about i, by SciPy's FFT of the two complex parts."""

from collections.abc import Sequence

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


def along_last_axis(tubes: Floats, workers: int, inverse: bool, overwrite: bool) -> Floats:
    """As `transform`, for (..., p, 4). SciPy's function for one axis starts sooner."""
    name = "ifft" if inverse else "fft"
    workers = max(1, min(workers, tubes.size // FLOATS_PER_THREAD))
    return call_fft(name, tubes.view(complex), None, -2, None, overwrite, workers).view(float)
