"""Arithmetic of one quaternion, for zeros, infinities, NaN and the ends of the float range.

Where y = z = 0 it gives the signed zeros of NumPy's complex arithmetic, because those decide the
side of a branch cut later on. Operands in one plane give a result in that plane, even if they are
not finite. A real operand comes as a quaternion.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from ..runtime.jit import Floats, Kernel, device, inline, kernel, reads, with_globals, writes
from .errors import DIVIDE, INVALID, OVERFLOW, report
from .jobs import as_quaternions
from .scalars import (
    Quaternion,
    count_imaginary,
    direction,
    exponent_of,
    get,
    hamilton,
    has_nan,
    is_complex,
    is_finite,
    is_zero,
    over,
    put,
    shifted,
    squared,
)

_ONE = 1.0, 0.0, 0.0, 0.0


@device
def usual_errors(a: Quaternion, b: Quaternion, result: Quaternion) -> int:
    """The error behind a result, if it is not finite."""
    if is_finite(a) and is_finite(b):
        return 0 if is_finite(result) else OVERFLOW
    return INVALID if has_nan(result) and not (has_nan(a) or has_nan(b)) else 0


@device
def quotient_errors(a: Quaternion, b: Quaternion, result: Quaternion) -> int:
    """The same for a / b."""
    if is_zero(b):
        return INVALID if is_zero(a) else DIVIDE if is_finite(a) else 0
    return usual_errors(a, b, result)


@device
def reciprocal_errors(a: Quaternion, _: Quaternion, result: Quaternion) -> int:
    """The same for 1 / a."""
    return quotient_errors(_ONE, a, result)


@device
def no_errors(a: Quaternion, b: Quaternion, result: Quaternion) -> int:
    """For a function that never warns."""
    return 0


_function: Callable[..., Quaternion]  # each copy of the templates below has its own
_errors: Callable[[Quaternion, Quaternion, Quaternion], int]


def _one_operand(a: Floats, out: Floats) -> int:
    errors = 0
    for i in range(len(out)):
        put(out, i, _function(get(a, i)))  # noqa: F821
        errors |= _errors(get(a, i), get(a, i), get(out, i))  # noqa: F821
    return errors


def _two_operands(a: Floats, b: Floats, out: Floats) -> int:
    errors = 0
    for i in range(len(out)):
        put(out, i, _function(get(a, i), get(b, i)))  # noqa: F821
        errors |= _errors(get(a, i), get(b, i), get(out, i))  # noqa: F821
    return errors


class OneByOne:
    """The careful form that calls a `device` function of one or two quaternions for each element.

    The function returns a quaternion, of which a formula with a real result keeps w. `errors` takes
    two operands, or the same one twice, and the result. `@njit` code calls the function too.
    """

    def __init__(
        self, function: Callable[..., Quaternion], errors: Callable[..., int] = usual_errors
    ) -> None:
        self.function = function
        self._errors = errors

    @functools.cache  # noqa: B019 (the instances last as long as the process)
    def _kernel(self, arity: int) -> Kernel[..., int]:
        template = (_one_operand, _two_operands)[arity - 1]
        loop = with_globals(
            template, _function=self.function, _errors=self._errors, get=get, put=put
        )
        signature = *[reads(2)] * arity, writes(2)
        return Kernel(loop, (template, self.function, self._errors), signature, checked=True)

    def __call__(self, *rows: Floats) -> Floats:
        out = np.empty((len(rows[0]), 4))
        report(self._kernel(len(rows))(*map(as_quaternions, rows), out))
        return out


@device
def _share_plane(a: Quaternion, b: Quaternion) -> bool:
    """Whether the vector parts are on one axis, one is zero, or they are equal or opposite."""
    both = 0.0, abs(a[1]) + abs(b[1]), abs(a[2]) + abs(b[2]), abs(a[3]) + abs(b[3])
    if count_imaginary(both) == 1 or count_imaginary(a) == 0 or count_imaginary(b) == 0:
        return True
    return a[1:] == b[1:] or a[1:] == (-b[1], -b[2], -b[3])


@device
def _kept_in_plane(a: Quaternion, b: Quaternion, q: Quaternion) -> Quaternion:
    """q without the NaN of ∞ · 0 outside the plane that the operands share, if there is one."""
    if is_finite(q):
        return q
    if is_complex(a) and is_complex(b):
        return q[0], q[1], 0.0, 0.0
    if not _share_plane(a, b):
        return q
    x = q[1] if a[1] != 0.0 or b[1] != 0.0 else 0.0
    y = q[2] if a[2] != 0.0 or b[2] != 0.0 else 0.0
    z = q[3] if a[3] != 0.0 or b[3] != 0.0 else 0.0
    return q[0], x, y, z


@device
def product(a: Quaternion, b: Quaternion) -> Quaternion:
    """a b. Within a plane the cross product vanishes, though its terms may be ∞ − ∞ or ∞ · 0."""
    q = hamilton(a, b)
    if not is_finite(q) and _share_plane(a, b) and not (is_complex(a) and is_complex(b)):
        w1, x1, y1, z1 = a
        w2, x2, y2, z2 = b
        w = w1 * w2 - (x1 * x2 + y1 * y2 + z1 * z2)
        q = w, w1 * x2 + x1 * w2, w1 * y2 + y1 * w2, w1 * z2 + z1 * w2
    return _kept_in_plane(a, b, q)


@device
def square(a: Quaternion) -> Quaternion:
    """a a."""
    return product(a, a)


@device
def times_real(a: Quaternion, b: Quaternion) -> Quaternion:
    """a b, with the zeros that the 0i of a real b would add, but not its NaN from ∞ · 0."""
    w, x, y, z = a
    r = b[0]
    q = w * r - math.copysign(0.0, x), x * r + math.copysign(0.0, w), y * r, z * r
    return _kept_in_plane(a, b, q)


@device
def real_times(a: Quaternion, b: Quaternion) -> Quaternion:
    """a b for a real a."""
    return times_real(b, a)


@inline
def _times_conjugate_over(a: Quaternion, b: Quaternion, norm: float) -> Quaternion:
    """a conj(b) / norm. The sign that goes in and out again gives Smith's signed zeros."""
    sign = math.copysign(1.0, b[0] if abs(b[0]) >= abs(b[1]) else b[1])
    return over(hamilton(a, (sign * b[0], -sign * b[1], -sign * b[2], -sign * b[3])), sign * norm)


@device
def _plain_quotient(a: Quaternion, b: Quaternion) -> Quaternion:
    """a conj(b) / |b|². A real b is cancelled once, so that the result is rounded only once."""
    if count_imaginary(b) == 0:
        return _times_conjugate_over(a, (math.copysign(1.0, b[0]), b[1], b[2], b[3]), abs(b[0]))
    return _times_conjugate_over(a, b, squared(b))


@device
def quotient(a: Quaternion, b: Quaternion) -> Quaternion:
    """a b⁻¹."""
    if is_zero(b):
        return _kept_in_plane(a, b, over(a, 0.0))
    if is_finite(a) and is_finite(b):
        return shifted(_plain_quotient(direction(a), direction(b)), exponent_of(a) - exponent_of(b))
    if is_finite(a) and not has_nan(b):  # b is infinite: zeros, with the signs of the limit
        return _times_conjugate_over(direction(a), direction(b), math.inf)
    return _kept_in_plane(a, b, _plain_quotient(a, direction(b) if is_finite(b) else b))


@device
def reciprocal(a: Quaternion) -> Quaternion:
    """a⁻¹."""
    return quotient(_ONE, a)


@device
def over_real(a: Quaternion, b: Quaternion) -> Quaternion:
    """a / b for a real b, with the zeros that a complex quotient would give."""
    w, x, y, z = a
    r = b[0]
    if r == 0.0:
        return quotient(a, b)
    sign = math.copysign(1.0, r)
    signed = w + math.copysign(0.0, x) * sign, x - math.copysign(0.0, w) * sign, y, z
    return _kept_in_plane(a, b, over(signed, r))


@device
def modulus(q: Quaternion) -> Quaternion:
    """|q| without overflow or underflow on the way. Infinity wins over NaN, as in hypot."""
    return math.hypot(math.hypot(q[0], q[1]), math.hypot(q[2], q[3])), 0.0, 0.0, 0.0


@device
def sign(q: Quaternion) -> Quaternion:
    """q / |q|, and 0 for 0. One infinite component gives its direction, and several give NaN."""
    w, x, y, z = q
    infinite = int(math.isinf(w)) + int(math.isinf(x)) + int(math.isinf(y)) + int(math.isinf(z))
    if infinite == 1:
        return (
            _unit_if_infinite(w),
            _unit_if_infinite(x),
            _unit_if_infinite(y),
            _unit_if_infinite(z),
        )
    if not is_finite(q):  # NaN fills the element's own plane, which for a real is that of i
        nan = math.nan
        return nan, nan if x or is_complex(q) else 0.0, nan if y else 0.0, nan if z else 0.0
    unit = direction(q)
    return q if is_zero(q) else over(unit, math.sqrt(squared(unit)))


@inline
def _unit_if_infinite(value: float) -> float:
    return math.copysign(1.0, value) if math.isinf(value) else 0.0


@kernel(reads(3, "A"), writes(3))
def running_products(a: Floats, out: Floats) -> int:
    """Cumulative products along the first axis, later factors on the right. Returns the errors."""
    errors = 0
    for step in range(out.shape[0]):
        for i in range(out.shape[1]):
            q = right = get(a[step], i)
            if step:
                left = get(out[step - 1], i)
                q = product(left, right)
                errors |= usual_errors(left, right, q)
            put(out[step], i, q)
    return errors
