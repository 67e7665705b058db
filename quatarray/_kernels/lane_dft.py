"""The DFT of any length on vector lanes: mixed radices, or Bluestein's method for large primes."""

import math
from typing import NamedTuple

import numpy as np

from .butterflies import POINT, fft, times
from .jit import Complexes, Floats, Integers, device
from .simd import Pointer, advance, load16, store
from .thresholds import LARGEST_RADIX


class LaneDft(NamedTuple):
    """The tables that `dft` needs for one length p."""

    steps: Integers  # FFT length, number of stages, the radices, then Bluestein's permutation
    factors: Floats  # complex: the FFT's roots, then Bluestein's chirp and its spectrum
    position: Integers  # where `dft` leaves each frequency
    work: int  # floats of working memory


def _radices(length: int) -> list[int]:
    radices = []
    for radix in (4, 2, *range(3, math.isqrt(length) + 1, 2)):
        while length % radix == 0:
            radices.append(radix)
            length //= radix
    # The last stage has no twiddle factors, so the largest radix saves the most there.
    return sorted([*radices, length] if length > 1 else radices)


def _digit_reversal(radices: list[int]) -> Integers:
    return np.arange(math.prod(radices), dtype=np.int64).reshape(radices).T.ravel()


def unit_roots(turns: Integers, length: int) -> Complexes:
    """exp(-2πi turns / length), from angles reduced to the first octant, so ±1 and ±i are exact."""
    quarters = (8 * turns + length) // (2 * length)
    angle = (np.pi / 2) * ((4 * turns - quarters * length) / length)
    roots: Complexes = np.exp(-1j * angle) * np.array([1, -1j, -1, 1j])[quarters % 4]
    return roots


def no_dft(p: int) -> LaneDft:
    """Tables that make `dft` do nothing, for tubes that are spectra already."""
    return LaneDft(np.zeros(2, np.int64), np.zeros(0), np.arange(p), 0)


def plan_dft(p: int) -> LaneDft:
    """Choose the method for length `p` and build its tables."""
    radices = _radices(p)
    if max(radices, default=1) <= LARGEST_RADIX:
        steps = np.array([p, len(radices), *radices], np.int64)
        roots = unit_roots(np.arange(p), p)
        return LaneDft(steps, roots.view(float), _digit_reversal(radices), LARGEST_RADIX * POINT)

    from scipy.fft import next_fast_len

    length = next_fast_len(2 * p - 1, real=True)  # "real" lengths have the factors 2, 3 and 5
    radices = _radices(length)
    t = np.arange(p)
    chirp = unit_roots(t * t, 2 * p)
    response = np.zeros(length, complex)
    response[t] = response[-t] = chirp.conj()
    factors = [unit_roots(np.arange(length), length), chirp, np.fft.fft(response) / length]
    steps = np.concatenate([[length, len(radices)], radices, _digit_reversal(radices)])
    return LaneDft(steps, np.concatenate(factors).view(float), t, 2 * length * POINT)


@device
def dft(
    x: Pointer, p: int, steps: Pointer, factors: Pointer, work: Pointer, ahead: Pointer
) -> None:
    """Transform `p` points in place, with the tables of a `LaneDft`. See `fft` for `ahead`."""
    length = steps[0]
    if length <= p:  # 0 from `no_dft`
        fft(x, steps, factors, work, ahead)
        return
    # Bluestein: the DFT is a convolution with a chirp, between two products with its conjugate.
    position = advance(steps, 2 + steps[1])
    chirp, response = advance(factors, 2 * length), advance(factors, 2 * (length + p))
    spectrum = advance(work, length * POINT)
    for t in range(p):
        store(work, t * POINT, times(load16(x, t * POINT), chirp, t))
    for index in range(p * POINT, length * POINT):
        work[index] = 0.0
    fft(work, steps, factors, work, work)
    for k in range(length):
        store(spectrum, k * POINT, times(load16(work, position[k] * POINT), response, k))
    fft(spectrum, steps, factors, work, spectrum)  # read backwards, it is the inverse
    for k in range(p):
        value = load16(spectrum, position[length - k if k else 0] * POINT)
        store(x, k * POINT, times(value, chirp, k))
