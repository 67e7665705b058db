"""The complex functions that compiled code needs in place of numba's own, to agree with NumPy's."""

import cmath
import math
from collections.abc import Callable

import numpy as np

from .._kernels.runtime.jit import device

_LOG_2 = math.log(2.0)
_LOG_10 = math.log(10.0)
_LARGEST_EXPONENT = 700.0  # e to a higher power may overflow


@device
def _times_exp(factor: float, x: float) -> float:
    """factor eˣ, which may be finite where eˣ is not."""
    if x <= _LARGEST_EXPONENT:
        return factor * math.exp(x)
    r = math.exp(x / 4)
    return factor * r * r * r * r


@device
def _exp(z: complex) -> complex:
    """numba's makes a NaN of e**710."""
    x, y = z.real, z.imag
    if y == 0.0:
        return complex(math.exp(x), y)
    if math.isinf(x) and not math.isfinite(y):
        return complex(x, math.nan) if x > 0 else complex(0.0, math.copysign(0.0, y))
    return complex(_times_exp(math.cos(y), x), _times_exp(math.sin(y), x))


@device
def _exp2(z: complex) -> complex:
    return _exp(complex(z.real * _LOG_2, z.imag * _LOG_2))


@device
def _expm1(z: complex) -> complex:
    """numba's loses the real part of a small z."""
    x, y = z.real, z.imag
    half = math.sin(y / 2)
    return complex(math.expm1(x) * math.cos(y) - 2 * half * half, math.exp(x) * math.sin(y))


@device
def _log(z: complex) -> complex:
    """numba's loses the real part near |z| = 1, and at the ends of the float range."""
    large = max(abs(z.real), abs(z.imag))
    small = min(abs(z.real), abs(z.imag))
    r = math.hypot(z.real, z.imag)
    if 0.7 < r < 1.4:
        re = 0.5 * math.log1p((large - 1) * (large + 1) + small * small)
    elif r > 1e300 or r < 1e-300:
        shift = -2 if r > 1 else 54
        scaled = math.hypot(math.ldexp(z.real, shift), math.ldexp(z.imag, shift))
        re = math.log(scaled) - shift * _LOG_2
    else:
        re = math.log(r)
    return complex(re, math.atan2(z.imag, z.real))


@device
def _log2(z: complex) -> complex:
    value = _log(z)
    return complex(value.real / _LOG_2, value.imag / _LOG_2)


@device
def _log10(z: complex) -> complex:
    value = _log(z)
    return complex(value.real / _LOG_10, value.imag / _LOG_10)


@device
def _log1p(z: complex) -> complex:
    x, y = z.real, z.imag
    value = _log(complex(x + 1, y))
    if abs(x) < 0.5 and abs(y) < 0.5 and z != 0:
        return complex(0.5 * math.log1p(x * (2 + x) + y * y), value.imag)
    return value


@device
def _sqrt(z: complex) -> complex:
    """numba's is wrong near the ends of the float range."""
    large = max(abs(z.real), abs(z.imag))
    shift = -2 if large > 1e300 else 54 if large < 1e-300 else 0
    root = cmath.sqrt(complex(math.ldexp(z.real, shift), math.ldexp(z.imag, shift)))
    return complex(math.ldexp(root.real, -shift // 2), math.ldexp(root.imag, -shift // 2))


@device
def _times_sinh(factor: float, x: float) -> float:
    if factor == 0.0:  # and sinh x may overflow
        return factor * math.copysign(1.0, x)
    if abs(x) > _LARGEST_EXPONENT:
        return _times_exp(factor * math.copysign(0.5, x), abs(x))
    return factor * math.sinh(x)


@device
def _times_cosh(factor: float, x: float) -> float:
    if factor == 0.0 or abs(x) > _LARGEST_EXPONENT:
        return _times_sinh(factor, abs(x))
    return factor * math.cosh(x)


@device
def _sinh(z: complex) -> complex:
    """numba's hyperbolic and trigonometric functions make NaNs where they overflow."""
    return complex(_times_sinh(math.cos(z.imag), z.real), _times_cosh(math.sin(z.imag), z.real))


@device
def _cosh(z: complex) -> complex:
    return complex(_times_cosh(math.cos(z.imag), z.real), _times_sinh(math.sin(z.imag), z.real))


@device
def _tanh(z: complex) -> complex:
    x = z.real
    sine = math.sin(z.imag)
    cosine = math.cos(z.imag)
    if abs(x) > 20:  # tanh x rounds to ±1
        return complex(math.copysign(1.0, x), 4 * sine * cosine * math.exp(-2 * abs(x)))
    divisor = math.sinh(x) ** 2 + cosine**2
    return complex(math.sinh(x) * math.cosh(x) / divisor, sine * cosine / divisor)


@device
def _sin(z: complex) -> complex:
    value = _sinh(complex(z.imag, z.real))
    return complex(value.imag, value.real)


@device
def _cos(z: complex) -> complex:
    return _cosh(complex(-z.imag, z.real))


@device
def _tan(z: complex) -> complex:
    value = _tanh(complex(z.imag, z.real))
    return complex(value.imag, value.real)


@device
def _arccosh(z: complex) -> complex:
    """numba's overflows for a huge z."""
    value = cmath.acos(z)
    return complex(abs(value.imag), math.copysign(value.real, z.imag))


@device
def _power(z: complex, t: float) -> complex:
    """Small whole powers are products, as in NumPy, and so can be exact."""
    if t == 0.0:
        return 1 + 0j
    if z == 0:
        return 0j if t > 0.0 else complex(math.nan, math.nan)
    if not (abs(t) < 100 and t == math.floor(t)):
        logarithm = _log(z)
        return _exp(complex(t * logarithm.real, t * logarithm.imag))
    n = int(abs(t))
    result = z
    for bit in range(math.frexp(float(n))[1] - 2, -1, -1):
        result *= result
        if n >> bit & 1:
            result *= z
    return result if t > 0 else np.reciprocal(result)


REPAIRED: dict[object, Callable[..., complex]] = {
    np.exp: _exp,
    np.exp2: _exp2,
    np.expm1: _expm1,
    np.log: _log,
    np.log2: _log2,
    np.log10: _log10,
    np.log1p: _log1p,
    np.sqrt: _sqrt,
    np.sin: _sin,
    np.cos: _cos,
    np.tan: _tan,
    np.sinh: _sinh,
    np.cosh: _cosh,
    np.tanh: _tanh,
    np.arccosh: _arccosh,
    np.power: _power,
    np.float_power: _power,
}
