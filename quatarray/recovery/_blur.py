"""A blur in the frequency domain, and the least-squares step that undoes it.

Pictures are (channels, frames, height, width). A real kernel acts on each channel alone, and a
quaternion kernel on w, x, y and z together. A *symbol* is the real FFT of a kernel's one or four
components. Symbols and spectra multiply as quaternions whose components are complex.

The blur K is periodic. A picture that is not gets a margin as wide as the kernel reaches, where
nothing was observed. So no rule for its edges is assumed, and no wrong one can cause ringing.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core.hints import Bools
from .._core.quaternion import QuaternionArray
from .._kernels.runtime.blas_threads import blas_limit
from .._kernels.runtime.fft_calls import call_fft
from .._kernels.runtime.jit import Floats
from .._kernels.runtime.workers import workers_for
from .._util.hamilton import CONJUGATE, SIGNS
from .._util.loading import load
from ..sparse import convolution
from ._colours import as_channels

Spectrum: TypeAlias = NDArray[np.complex128]

_NEGLIGIBLE = 1e-4  # of the largest tap. A Gaussian's tails below it need no margin
# For conjugate gradients on what was not observed. A hundredth of this tolerance gains nothing.
_TOL, _MOST_STEPS = 1e-2, 30


def _times(p: Spectrum, q: Spectrum) -> Spectrum:
    """At each frequency. The symbol p has one component or four."""
    if len(p) == 1:
        return p * q
    product = np.zeros(np.broadcast_shapes(p.shape, q.shape), complex)
    for c, a in np.ndindex(4, 4):
        product[c] += SIGNS[c][a] * p[a] * q[a ^ c]
    return product


def _conjugate(symbol: Spectrum) -> Spectrum:
    """That of the quaternions. Their complex components are not conjugated."""
    conjugate: Spectrum = symbol * CONJUGATE[: len(symbol), None, None, None]
    return conjugate


def _power(spectrum: Spectrum) -> Floats:
    """Summed over its components."""
    power: Floats = np.square(abs(spectrum)).sum(axis=0, keepdims=True)
    return power


def _reaches(kernel: Floats) -> list[int]:
    """How far it goes from its centre, along the height, the width and the frames."""
    sizes = abs(kernel).max(axis=3)
    places = np.nonzero(sizes > _NEGLIGIBLE * sizes.max())
    return [int(abs(x - n // 2).max()) for x, n in zip(places, sizes.shape, strict=True)]


class Blur:
    """A kernel (height, width, frames, 4) over its `gain`, for pictures of those three `sides`."""

    def __init__(self, kernel: Floats, sides: tuple[int, ...], periodic: bool) -> None:
        reaches = [0, 0, 0] if periodic else _reaches(kernel)
        height, width, frames = (
            load("scipy.fft").next_fast_len(n + 2 * reach, real=True) if reach else n
            for n, reach in zip(sides, reaches, strict=True)
        )
        self._shape = frames, height, width
        self.inside = tuple(
            slice((length - n) // 2, (length + n) // 2)
            for length, n in zip(self._shape, (sides[2], *sides[:2]), strict=True)
        )
        mixes_frames = kernel.shape[2] > 1
        self._axes = (1, 2, 3) if mixes_frames else (2, 3)
        self.mixes_colours = bool(kernel[..., 1:].any())

        # The operator's response to an impulse is the kernel, laid out as the FFT needs it.
        impulse = np.zeros((height, width, frames if mixes_frames else 1))
        impulse[0, 0, 0] = 1.0
        peak = float(abs(kernel).max())
        operator = convolution(QuaternionArray._wrap(kernel / peak), impulse.shape)
        response = (operator @ impulse.ravel()).components.reshape(*impulse.shape, 4)
        del operator
        symbol = self._fft(as_channels(response, [0, 1, 2, 3] if self.mixes_colours else [0]))
        gain = float(_power(symbol).max()) ** 0.5
        self._symbol = symbol / gain
        self.gain = peak * gain  # at the frequency that passes best
        self.total = peak * float(symbol[0, 0, 0, 0].real)  # the sum of the real parts

    def _fft(self, x: Floats) -> Spectrum:
        return np.asarray(call_fft("rfftn", x, axes=self._axes, workers=workers_for(x.size)))

    def _inverse_fft(self, spectrum: Spectrum | Floats) -> Floats:
        lengths = [self._shape[axis - 1] for axis in self._axes]
        options = {"overwrite_x": True, "workers": workers_for(spectrum.size)}
        return np.asarray(call_fft("irfftn", spectrum, lengths, self._axes, **options))

    def _apply(self, symbol: Spectrum, x: Floats) -> Floats:
        """The periodic convolution with the kernel that has this symbol."""
        return self._inverse_fft(_times(symbol, self._fft(x)))

    @property
    def _adjoint(self) -> Spectrum:
        return _conjugate(self._symbol).conj()

    def first_guess(self, y: Floats) -> Floats:
        """K* y, with y's edges carried on into the margins."""
        margins = [(x.start, n - x.stop) for x, n in zip(self.inside, self._shape, strict=True)]
        return self._apply(self._adjoint, np.pad(y, [(0, 0), *margins], "edge"))

    def periodogram(self, channel: Floats) -> tuple[Floats, Floats]:
        """Its power at each frequency, under Hann's window, and that of blurred white noise."""
        window = np.ones((1, 1, 1, 1))
        for axis in self._axes:
            length, inside = self._shape[axis - 1], self.inside[axis - 1]
            taper = np.zeros(length)
            taper[inside] = np.hanning(inside.stop - inside.start + 2)[1:-1]
            taper /= np.linalg.norm(taper)
            window = window * taper.reshape(-1, *[1] * (3 - axis))
        padded = np.zeros((1, *self._shape))
        padded[0][self.inside] = channel - channel.mean()
        padded *= window

        # A window multiplies the autocorrelation by its own, which fills in the blur's zeros.
        lags = self._inverse_fft(_power(self._symbol))
        lags *= self._inverse_fft(_power(self._fft(window)))
        return _power(self._fft(padded))[0], abs(self._fft(lags))[0]

    def _fill_in(self, residual: Floats, missing: Bools, gram: Spectrum, inverse: Spectrum) -> None:
        """Give r the missing entries that minimise rᵀ G⁻¹ r. G itself is the preconditioner."""
        linalg = load("scipy.sparse.linalg")
        places = np.flatnonzero(missing)

        def among_missing(symbol: Spectrum) -> object:
            def product(values: Floats) -> Floats:
                x = np.zeros(residual.shape)
                x.put(places, values)
                return self._apply(symbol, x).take(places)

            return linalg.LinearOperator((len(places), len(places)), product, dtype=float)

        residual.put(places, 0.0)
        right = -self._apply(inverse, residual).take(places)
        with blas_limit():
            values, _ = linalg.cg(
                among_missing(inverse), right, rtol=_TOL, maxiter=_MOST_STEPS, M=among_missing(gram)
            )
        residual.put(places, values)

    def fit(self, z: Floats, y: Floats, rho: float, real_part_lost: bool) -> None:
        """Move z to the x that minimises ‖K x - y‖² + ρ ‖x - z‖², where y was observed.

        With G = K K* + ρ and the residual r = y - K z, that is z + K* G⁻¹ r, and the least sum is
        ρ rᵀ G⁻¹ r. An entry that was not observed adds nothing to the sum, which is as if it had
        the value that suits best.
        """
        gram = _times(self._symbol, self._adjoint)
        gram[0] += rho
        inverse = _conjugate(gram) / np.square(gram).sum(axis=0)
        together = len(self._symbol)
        missing = np.ones((together, *self._shape), bool)
        missing[int(real_part_lost) :, *self.inside] = False
        for start in range(0, len(z), together):
            channels = slice(start, start + together)
            residual = self._apply(self._symbol, z[channels])
            observed = residual[:, *self.inside]
            np.subtract(y[channels], observed, out=observed)
            if missing.any():
                self._fill_in(residual, missing, gram, inverse)
            z[channels] += self._apply(_times(self._adjoint, inverse), residual)
