"""The randomized SVD of each pair."""

from functools import partial
from typing import cast

import numpy as np

from .._kernels.runtime.jit import Complexes
from .._matrix.sampling import COMPLEX, QUATERNION, leading_triples
from . import spectral

_EXTRA_COLUMNS = 6  # of quaternions, and so twice as many complex ones


def svd(spectrum: spectral.Spectrum, rank: int, rng: "np.random.Generator") -> spectral.Triples:
    """As `spectral.svd` with a rank."""
    m, n = (side // 2 for side in spectrum.pairs.shape[-2:])
    extra = max(_EXTRA_COLUMNS, rank // 4)
    width = rank + (2 * extra if spectrum.real else extra)
    if width >= min(m, n) or rank == 0 or not spectrum.pairs.size:
        return spectral.svd(spectrum, False, rank)
    # All matrices share one sample, so the result does not depend on the order of threads.
    sample = rng.standard_normal((n, width, 4)) / (2 * n**0.5)
    reals = sample[..., 0].copy() if spectrum.real else sample.reshape(2 * n, 2 * width)
    kept = rank if spectrum.real else 2 * rank
    of_complex = partial(leading_triples, COMPLEX, cast(Complexes, reals), kept)
    return spectral.factorize(
        spectrum, of_complex, partial(leading_triples, QUATERNION, sample, rank)
    )
