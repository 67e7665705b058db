"""Arithmetic and analytic functions of one quaternion, as four floats.

They follow the careful loops in `_kernels/elementwise`, and share their helpers.
"""

import cmath
import math
from typing import Any, cast

from numba.extending import register_jitable

from .._kernels.elementwise import analytic, arithmetic
from .._kernels.elementwise.arithmetic import (
    LARGE,
    SMALL,
    Quaternion,
    careful_modulus,
    careful_quotient,
    hamilton,
    is_complex,
    is_finite,
    shifted,
    squared,
)
from .._kernels.runtime.jit import F

# Unless it is set, `fastmath` passes from a user's function to the helpers, which are compiled
# once for them and for our kernels.
OPTIONS: dict[str, Any] = {"fastmath": False, "error_model": "numpy"}

_ONE = 1.0, 0.0, 0.0, 0.0
_LOG_2 = math.log(2.0)


def _formula(function: F) -> F:
    return cast(F, register_jitable(**OPTIONS)(function))


@_formula
def add(a: Quaternion, b: Quaternion) -> Quaternion:
    """a + b."""
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@_formula
def subtract(a: Quaternion, b: Quaternion) -> Quaternion:
    """a − b."""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]


@_formula
def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    """a b."""
    q = hamilton(a, b)
    return q if is_finite(q) else arithmetic.careful_product(a, b)


@_formula
def divide(a: Quaternion, b: Quaternion) -> Quaternion:
    """a b⁻¹."""
    if arithmetic.divides_plainly(a, b):
        return arithmetic.plain_quotient(a, b)
    return careful_quotient(a, b)[0]


@_formula
def times_real(a: Quaternion, b: Quaternion) -> Quaternion:
    """a b for a real b, with the zeros that a complex product would give."""
    (w, x, y, z), r = a, b[0]
    q = w * r - math.copysign(0.0, x), x * r + math.copysign(0.0, w), y * r, z * r
    return q if is_finite(q) else arithmetic.tidied(a, b, q)


@_formula
def real_times(a: Quaternion, b: Quaternion) -> Quaternion:
    """a b for a real a."""
    return times_real(b, a)


@_formula
def over_real(a: Quaternion, b: Quaternion) -> Quaternion:
    """a / b for a real b, with the zeros that a complex quotient would give."""
    (w, x, y, z), r = a, b[0]
    if r == 0.0:
        return arithmetic.tidied(a, b, (w / 0.0, x / 0.0, y / 0.0, z / 0.0))
    sign = math.copysign(1.0, r)
    w, x = w + math.copysign(0.0, x) * sign, x - math.copysign(0.0, w) * sign
    q = w / r, x / r, y / r, z / r
    return q if is_finite(q) else arithmetic.tidied(a, b, q)


@_formula
def reciprocal(a: Quaternion) -> Quaternion:
    """a⁻¹."""
    return divide(_ONE, a)


@_formula
def modulus(a: Quaternion) -> float:
    """|a|."""
    norm = squared(a)
    return math.sqrt(norm) if SMALL < norm < LARGE else careful_modulus(a)


@_formula
def _to_plane(q: Quaternion) -> complex:
    """w + |v| i. On an axis the component keeps its sign."""
    if is_complex(q):
        return complex(q[0], q[1])
    if analytic.is_on_j_or_k(q):
        return complex(q[0], q[2] + q[3])
    return complex(q[0], modulus((0.0, q[1], q[2], q[3])))


@_formula
def _from_plane(q: Quaternion, re: float, im: float) -> Quaternion:
    """re + im u, where u is the axis that `_to_plane` took for q."""
    if is_complex(q):
        return re, im, 0.0, 0.0
    if analytic.is_on_j_or_k(q):
        return (re, 0.0, im, 0.0) if q[3] == 0.0 else (re, 0.0, 0.0, im)
    v = 0.0, q[1], q[2], q[3]
    if SMALL < squared(v) < LARGE and SMALL < abs(im) < LARGE:
        scale = im / math.sqrt(squared(v))
        return re, scale * q[1], scale * q[2], scale * q[3]
    return analytic.careful_result(re, im, v)


@_formula
def _in_range(q: Quaternion) -> tuple[complex, int]:
    """q / 2**e in its plane, and an even e such that no modulus overflows or loses digits."""
    z = _to_plane(q)
    if is_finite(q) and (abs(z.real) > 1e300 or abs(z.imag) > 1e300):
        scaled = _to_plane(shifted(q, -2))
        return (scaled, 2) if scaled.imag != 0.0 or z.imag == 0.0 else (z, 0)
    if abs(z.real) < 1e-20 and abs(z.imag) < 1e-300:
        return _to_plane(shifted(q, 54)), -54
    return z, 0


@_formula
def exp(q: Quaternion) -> Quaternion:
    """e**q. numba's complex exp makes a NaN of e**710."""
    z = _to_plane(q)
    x, y = z.real, z.imag
    if y == 0.0:
        re, im = math.exp(x), y
    elif math.isinf(x) and not math.isfinite(y):
        re, im = (x, math.nan) if x > 0 else (0.0, math.copysign(0.0, y))
    elif x > 700.0:  # e**x may overflow where its product with a sine does not
        r = math.exp(x / 4)
        re, im = math.cos(y) * r * r * r * r, math.sin(y) * r * r * r * r
    else:
        r = math.exp(x)
        re, im = r * math.cos(y), r * math.sin(y)
    return _from_plane(q, re, im)


@_formula
def _log_in_plane(q: Quaternion) -> tuple[float, float]:
    """log |q| and the angle. numba's complex log loses the real part near |q| = 1."""
    z, e = _in_range(q)
    x, y = abs(z.real), abs(z.imag)
    r = math.hypot(x, y)
    if 0.7 < r < 1.4:
        large, small = max(x, y), min(x, y)
        re = 0.5 * math.log1p((large - 1) * (large + 1) + small * small)
    else:
        re = math.log(r)
    return re + e * _LOG_2, math.atan2(z.imag, z.real)


@_formula
def log(q: Quaternion) -> Quaternion:
    """The principal logarithm."""
    return _from_plane(q, *_log_in_plane(q))


@_formula
def sqrt(q: Quaternion) -> Quaternion:
    """The principal square root."""
    z, e = _in_range(q)
    root = cmath.sqrt(z)
    return _from_plane(q, math.ldexp(root.real, e // 2), math.ldexp(root.imag, e // 2))


@_formula
def real_power(a: Quaternion, b: Quaternion) -> Quaternion:
    """a**b for a real b. If a is real too, the real power has the better digits."""
    q = _power_in_plane(a, b[0])
    if a[1:] == (0.0, 0.0, 0.0) and is_finite(q):
        exact = math.pow(a[0], b[0])
        if math.isfinite(exact) and exact != q[0]:
            return exact, q[1], q[2], q[3]
    return q


@_formula
def _power_in_plane(a: Quaternion, t: float) -> Quaternion:
    """Small whole powers are products, as in NumPy, and so can be exact."""
    if t == 0.0:
        return _ONE
    if t > 0.0 and a == (0.0, 0.0, 0.0, 0.0):
        return 0.0, 0.0, 0.0, 0.0
    if not (abs(t) < 100 and t == math.floor(t)):
        re, angle = _log_in_plane(a)
        re, im, _, _ = exp((t * re, t * angle, 0.0, 0.0))
        return _from_plane(a, re, im)
    n, q = int(abs(t)), a
    for bit in range(math.frexp(float(n))[1] - 2, -1, -1):
        q = multiply(q, q)
        if n >> bit & 1:
            q = multiply(q, a)
    return q if t > 0 else reciprocal(q)


@_formula
def positive(a: Quaternion) -> Quaternion:
    """a."""
    return a


@_formula
def negative(a: Quaternion) -> Quaternion:
    """−a."""
    return -a[0], -a[1], -a[2], -a[3]


@_formula
def conjugate(a: Quaternion) -> Quaternion:
    """Every imaginary part negated."""
    return a[0], -a[1], -a[2], -a[3]


@_formula
def square(a: Quaternion) -> Quaternion:
    """a a."""
    return multiply(a, a)
