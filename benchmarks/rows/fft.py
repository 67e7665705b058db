"""Fourier transforms, beside two complex ones on all cores."""

import numpy as np
import scipy.fft

import quatarray as qa

from ..table import Table

GREY = qa.from_vector(np.full(3, 3**-0.5))
lines = Table((1024,), (2**20,), tiny=(6,))
images = Table((32, 32), (1024, 1024), tiny=(4, 6))
clips = Table((8, 8, 16), (144, 176, 30), tiny=(2, 3, 4))


def _energies(ours, theirs):
    """Another axis gives another spectrum, of the same norm."""
    return np.linalg.norm(ours), np.linalg.norm(theirs)


for table, suffix, options in (lines, "", {}), (images, "2", {}), (clips, "n", {"axes": (1, 2, 3)}):
    for name in f"fft{suffix}", f"ifft{suffix}":
        ours = getattr(qa.fft, name)

        def theirs(a, function=getattr(scipy.fft, name), options=options):  # noqa: B008
            """Threads pay only for a large array."""
            return function(a, workers=-1 if a.size > 10**4 else 1, **options)

        table.row(f"qa.fft.{name}", halves=theirs)
        table.row(
            f"qa.fft.{name}, about the grey axis",
            lambda a, f=ours: f(a, mu=GREY),
            halves=theirs,
            compare=_energies,
        )
