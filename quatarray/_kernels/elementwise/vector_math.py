"""Elementary functions on the vectors of generated code, within 2.5 units in the last place.

None has a branch, a table or any care for special values. Each says for which arguments it holds.
"""

import functools
import math
import operator
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..codegen import Value
from .elements import Parts

EXP_LIMIT = 300.0  # the square of an exponential is still far from the ends of the float range
ANGLE_LIMIT = 1e6  # under 2²⁰ quarter turns, whose products with 33 bits of π / 2 are exact
TINY = 1e-300  # stands in for a divisor of zero, where the dividend is zero too
SIGN_BIT = -(2**63)

_BIAS, _FRACTION_BITS = 1023, 52  # of a float64
_ROUNDER = 1.5 * 2.0**52  # a sum with this is an integer, which its lowest bits then hold
_PI = Fraction("3.14159265358979323846264338327950288419716939937510")
_LN2 = Fraction("0.69314718055994530941723212145817656807550013436026")


def _pieces(exact: Fraction, count: int) -> list[float]:
    """Floats that add up to `exact`. All but the last have 33 bits."""
    if count == 1:
        return [float(exact)]
    mantissa, exponent = math.frexp(exact)
    head = math.ldexp(round(mantissa * 2**33), exponent - 33)
    return [head, *_pieces(exact - Fraction(head), count - 1)]


@functools.cache
def _economized(series: tuple[float, ...], low: float, high: float, terms: int) -> list[float]:
    """A power series cut to `terms` by Chebyshev's polynomials on [low, high]."""
    line = np.array([-(high + low), 2.0]) / (high - low)
    basis = [np.ones(1), line]
    while len(basis) < len(series):
        basis.append(2 * np.convolve(line, basis[-1]) - np.append(basis[-2], [0, 0]))
    kept = np.array(series)
    for chebyshev in reversed(basis[terms:]):
        kept = (kept - kept[-1] / chebyshev[-1] * chebyshev)[:-1]
    return [float(c) for c in kept]


def _series(x: Value, series: Sequence[float], low: float, high: float, terms: int) -> Value:
    """Horner's rule on the even and the odd terms apart, which halves the latency."""
    coefficients = _economized(tuple(series), low, high, terms)
    square = x * x
    even, odd = (
        functools.reduce(lambda total, c: total * square + c, part[-2::-1], x.like(part[-1]))
        for part in (coefficients[::2], coefficients[1::2])
    )
    return odd * x + even


def _reduce(x: Value, period: Fraction, pieces: int) -> tuple[Value, Value]:
    """The low bits of the integer k nearest to x / period, and x - k period."""
    rounded = x * float(1 / period) + _ROUNDER
    k = rounded - _ROUNDER
    first, second, *third = _pieces(period, pieces)
    exact = x - k * first
    r = exact - k * second
    if third:  # with the rounding error of r, so that it is rounded only once
        r = r + (((exact - r) - k * second) - k * third[0])
    return rounded.bits(), r


def dot(a: Parts, b: Parts) -> Value:
    """The sum of the components' products."""
    return functools.reduce(operator.add, [x * y for x, y in zip(a, b, strict=True)])


def cross(a: Parts, b: Parts) -> Parts:
    """The cross product of two 3-vectors."""
    return [a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)]


def all_zero(parts: Parts) -> Value:
    """The mask of the lanes in which every component is zero."""
    return functools.reduce(operator.or_, [x.bits() for x in parts]) << 1 == 0


def moderate(square: Value) -> Value:
    """The mask of the squares whose products with each other stay well within the float range."""
    return (square > 1e-100) & (square < 1e100)


def length(v: Parts) -> tuple[Value, Value]:
    """|v|, and the mask of the lanes in which its square has not underflowed."""
    square = dot(v, v)
    return square.sqrt(), (square > 1e-280) | all_zero(v)


def quotients(values: Sequence[Value], divisor: Value) -> list[Value]:
    """Each value over a positive divisor, by one division. Newton's step keeps exact ones exact."""
    inverse = 1.0 / divisor
    guesses = [x.rounded_product(inverse) for x in values]
    return [y - (y * divisor - x) * inverse for x, y in zip(values, guesses, strict=True)]


def exponentials(x: Value) -> tuple[Value, Value]:
    """eˣ and eˣ - 1, for |x| < `EXP_LIMIT`."""
    k, r = _reduce(x, _LN2, 2)
    taylor = [1 / math.factorial(n) for n in range(2, 17)]
    rest = r * r * _series(r, taylor, -0.347, 0.347, 11) + r  # eʳ - 1, for |r| ≤ ln 2 / 2
    scale = ((k + _BIAS) << _FRACTION_BITS).from_bits()  # 2ᵏ
    return scale * rest + scale, (scale * rest + (scale - 1.0)).copysign(x)


def sinh_cosh(x: Value) -> tuple[Value, Value]:
    """sinh x and cosh x, for |x| < `EXP_LIMIT`."""
    grown, excess = exponentials(abs(x))
    half = 0.5 / grown
    return (excess * half + excess * 0.5).copysign(x), grown * 0.5 + half


def logarithm_of(x: Value, excess: Value | None = None, base: float = math.e) -> Value:
    """The logarithm of a positive normal x. Near 1 it uses `excess`, a more exact x - 1."""
    # x = 2ᵏ (1 + f), with 1 + f between √½ and √2.
    root = x.like(math.sqrt(0.5)).bits()
    biased = (x.bits() - root + (_BIAS << _FRACTION_BITS)) >> _FRACTION_BITS
    f = (x.bits() - ((biased - _BIAS) << _FRACTION_BITS)).from_bits() - 1.0
    # AVX2 cannot convert integers, so this one is put into the lowest bits of 2⁵².
    k = (biased | x.like(2.0**52).bits()).from_bits() - (2.0**52 + _BIAS)
    if excess is not None:
        f = (k == 0.0).choose(excess, f)
    # log(1 + f) = 2 artanh s = f - s (f - 2s²/3 - 2s⁴/5 - ...)
    s = f / (f + 2.0)
    z = s * s
    near = f - s * (f - z * _series(z, [2 / n for n in range(3, 29, 2)], 0.0, 0.0295, 7))
    if base != math.e:
        return near * (1 / math.log(base)) + k * (math.log(2) / math.log(base))
    high, low = _pieces(_LN2, 2)
    return k * high + (k * low + near)


def sin_cos(x: Value) -> tuple[Value, Value]:
    """sin x and cos x, for |x| < `ANGLE_LIMIT`."""
    quarters, r = _reduce(abs(x), _PI / 2, 3)
    z = r * r
    odd, even = (
        _series(z, [(-1) ** (n // 2) / math.factorial(n) for n in range(first, 22, 2)], 0, 0.617, 6)
        for first in (3, 4)
    )
    sine = r * z * odd + r
    cosine = z * (z * even - 0.5) + 1.0
    # Bit 0 of the quarter turns exchanges the two, and bit 1 changes a sign.
    swap = (quarters << 63) < 0
    sine_sign = ((quarters << 62) ^ x.bits()) & SIGN_BIT
    cosine_sign = ((quarters + 1) << 62) & SIGN_BIT
    return (
        (swap.choose(cosine, sine).bits() ^ sine_sign).from_bits(),
        (swap.choose(sine, cosine).bits() ^ cosine_sign).from_bits(),
    )


def angle(y: Value, x: Value) -> Value:
    """atan2(y, x), for y ≥ 0 and a moderate modulus."""
    # It is k π/4 + arctan t, with |t| ≤ tan π/8.
    across = abs(x)
    slope = math.sqrt(2) - 1
    flat = y < across * slope
    steep = across < y * slope
    rise = flat.choose(y, steep.choose(-across, y - across))
    t = rise / flat.choose(across, steep.choose(y, y + across))
    k = flat.choose(0.0, steep.choose(2.0, 1.0))
    t = (x < 0.0).choose(-t, t)
    k = (x < 0.0).choose(4.0 - k, k)
    z = t * t
    rest = _series(z, [(-1) ** (n // 2) / n for n in range(3, 49, 2)], 0.0, 0.1716, 11)
    eighth = math.pi / 4  # its last three bits are zero, so its multiples here are exact
    return k * eighth + (t + (t * z * rest + k * float(_PI / 4 - Fraction(eighth))))
