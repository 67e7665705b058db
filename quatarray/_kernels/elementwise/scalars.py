"""One quaternion as a tuple of four floats, in plain numba code."""

import math
from typing import TypeAlias

from numba import types

from ..codegen import Quat, Value, generated
from ..runtime.jit import FLOAT, Floats, device, inline

Quaternion: TypeAlias = tuple[float, float, float, float]

QUATERNION_TUPLE = types.UniTuple(FLOAT, 4)

# Sums of squares in this range have neither overflowed nor lost digits to underflow.
SMALL, LARGE = 1e-150, 1e150


def _hamilton(a: tuple[Value, ...], b: tuple[Value, ...]) -> Quat:
    """a b."""
    return Quat.of(a).rounded_times(Quat.of(b))


hamilton = generated(_hamilton, returns=QUATERNION_TUPLE)


@inline
def get(a: Floats, i: int) -> Quaternion:
    """Element `i` of a (count, 4) array."""
    return a[i, 0], a[i, 1], a[i, 2], a[i, 3]


@inline
def put(a: Floats, i: int, q: Quaternion) -> None:
    """Set element `i` of a (count, 4) array."""
    a[i, 0], a[i, 1], a[i, 2], a[i, 3] = q


@inline
def squared(q: Quaternion) -> float:
    """The squared modulus."""
    return (q[0] * q[0] + q[1] * q[1]) + (q[2] * q[2] + q[3] * q[3])


@inline
def scaled(q: Quaternion, factor: float) -> Quaternion:
    """q times a real number."""
    return q[0] * factor, q[1] * factor, q[2] * factor, q[3] * factor


@inline
def over(q: Quaternion, divisor: float) -> Quaternion:
    """q divided by a real number."""
    return q[0] / divisor, q[1] / divisor, q[2] / divisor, q[3] / divisor


@inline
def is_finite(q: Quaternion) -> bool:
    """Whether no component is NaN or infinite."""
    return (q[0] * 0.0 + q[1] * 0.0) + (q[2] * 0.0 + q[3] * 0.0) == 0.0


@inline
def has_nan(q: Quaternion) -> bool:
    """Whether a component is NaN."""
    return math.isnan(squared(q))


@inline
def is_complex(q: Quaternion) -> bool:
    """Whether y = z = 0."""
    return q[2] == 0.0 and q[3] == 0.0


@inline
def is_zero(q: Quaternion) -> bool:
    """Whether every component is zero."""
    return (abs(q[0]) + abs(q[1])) + (abs(q[2]) + abs(q[3])) == 0.0


@inline
def count_imaginary(q: Quaternion) -> int:
    """How many of x, y and z are not zero."""
    return int(q[1] != 0.0) + int(q[2] != 0.0) + int(q[3] != 0.0)


@device
def shifted(q: Quaternion, exponent: int) -> Quaternion:
    """q times 2**exponent."""
    w, x, y, z = q
    e = exponent
    return math.ldexp(w, e), math.ldexp(x, e), math.ldexp(y, e), math.ldexp(z, e)


@device
def exponent_of(q: Quaternion) -> int:
    """The binary exponent of the largest component of a finite q."""
    return math.frexp(max(abs(q[0]), abs(q[1]), abs(q[2]), abs(q[3])))[1]


@inline
def _limit(value: float) -> float:
    return math.copysign(1.0 if math.isinf(value) else 0.0, value)


@device
def direction(q: Quaternion) -> Quaternion:
    """A positive multiple of q whose largest component is near 1, or its limit if q is infinite."""
    if is_finite(q):
        return shifted(q, -exponent_of(q))
    return q if has_nan(q) else (_limit(q[0]), _limit(q[1]), _limit(q[2]), _limit(q[3]))
