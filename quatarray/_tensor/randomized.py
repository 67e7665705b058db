"""The randomized SVD of each pair."""

from typing import cast

import numpy as np

from .._kernels.runtime.jit import Floats
from .._matrix.sampling import leading_triples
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
    # Each kind of matrix takes real entries from it, but for the quaternion ones.
    reals = sample[..., :1] if spectrum.real else sample.reshape(2 * n, 2 * width, 1)
    samples = {1: reals.copy(), 2: np.concatenate([reals, np.zeros_like(reals)], -1), 4: sample}

    def triples(x: Floats) -> tuple[Floats, ...]:
        return leading_triples(samples[x.shape[-1]], rank * x.shape[2] // n, x)

    return cast(spectral.Triples, spectral.factorize(spectrum, triples))
