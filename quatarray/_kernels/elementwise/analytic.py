"""Analytic functions and powers, as formulas.

They work in the plane of q, like their careful form in `plane.py`. They never overflow or
underflow, and for q = 0 they give the signed zeros of the complex function.

They are a few units in the last place from exact, where NumPy is within one or two. So they decline
real and complex values, for which users expect NumPy's digits, such as 3 for log10(1000).
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..codegen import Quat, Value, Variable, loop, when
from ..runtime.jit import Floats
from .arithmetic import multiply
from .driver import Formula, formula
from .elements import QUATERNION, REAL, Outcome, Parts
from .plane import (
    InPlane,
    imaginary_part_grows,
    logarithm,
    real_part_grows,
    rescale_power,
    through_plane,
)
from .vector_math import (
    ANGLE_LIMIT,
    EXP_LIMIT,
    SIGN_BIT,
    TINY,
    all_zero,
    angle,
    dot,
    exponentials,
    logarithm_of,
    moderate,
    quotients,
    sin_cos,
    sinh_cosh,
)

_LARGEST_WHOLE = 100.0  # below this NumPy too multiplies out a whole exponent
_WHOLE_BITS = 7  # of such an exponent
_INTEGERS = 2.0**52  # a sum with this is rounded to an integer, which its lowest bits then hold


class _Point(NamedTuple):
    """q as w + r u, where r² = `square`."""

    w: Value
    r: Value
    square: Value
    real: Value  # a mask, as is the next
    ordinary: Value

    @classmethod
    def of(cls, q: Quat) -> "_Point":
        square = dot(q.vector, q.vector)
        real = all_zero(q.vector)
        ordinary = (moderate(square) | real) & (moderate(q.w * q.w) | all_zero([q.w]))
        return cls(q.w, square.sqrt(), square, real, ordinary)

    @property
    def norm(self) -> Value:
        return self.w * self.w + self.square


class _Image(NamedTuple):
    """The value of a complex function."""

    re: Value
    im: Value
    holds: Value  # a mask


def _assemble(w: Value, scale: Value, v: Parts) -> Quat:
    """w + scale v. A zero keeps its sign only as a complex x, where it is a side of a cut."""
    x, y, z = v
    zero = all_zero([y, z]).choose(-0.0, 0.0)
    return Quat(w, scale * x + zero, scale * y + 0.0, scale * z + 0.0)


def _apply(function: Callable[[_Point], _Image], q: Quat) -> tuple[Quat, Value]:
    z = _Point.of(q)
    x, *others = quotients(q.vector, z.real.choose(1.0, z.r))
    axis = [z.real.choose(x.like(1.0).copysign(q.x), x), *others]
    re, im, holds = function(z)
    return _assemble(re, im, axis), holds & z.ordinary


def _analytic(function: Callable[[_Point], _Image], careful: InPlane, factor: float = 1) -> Formula:
    """The formula that applies a complex function in the plane of `factor` q."""

    def of_quaternion(q: Quat) -> Outcome:
        result, holds = _apply(function, q.map(lambda part: part.rounded_product(float(factor))))
        left_to_numpy = all_zero([q.y, q.z]) & ~all_zero([q.w, q.x])
        return result, holds & ~left_to_numpy

    return Formula(of_quaternion, QUATERNION, careful=careful, long=True)


def _bounded(exponent: Value, turn: Value) -> Value:
    return (abs(exponent) < EXP_LIMIT) & (abs(turn) < ANGLE_LIMIT)


def _polar(exponent: Value, turn: Value) -> _Image:
    size, _ = exponentials(exponent)
    sine, cosine = sin_cos(turn)
    return _Image(size * cosine, size * sine, _bounded(exponent, turn))


def _exp(z: _Point) -> _Image:
    return _polar(z.w, z.r)


def _expm1(z: _Point) -> _Image:
    size, excess = exponentials(z.w)
    sine, cosine = sin_cos(z.r)
    versine = (cosine > 0.0).choose(sine * sine / (cosine + 1.0), 1.0 - cosine)
    return _Image(excess * cosine - versine, size * sine, _bounded(z.w, z.r))


def _log(z: _Point, base: float = math.e) -> _Image:
    high = abs(z.w).at_least(z.r)
    low = abs(z.w).at_most(z.r)
    twice = logarithm_of(z.norm, (high - 1.0) * (high + 1.0) + low * low, base)
    return _Image(twice * 0.5, angle(z.r, z.w) * (1 / math.log(base)), moderate(z.norm))


def _log1p(z: _Point) -> _Image:
    moved = z._replace(w=z.w + 1.0)
    twice = logarithm_of(moved.norm, z.w * (z.w + 2.0) + z.square)
    return _Image(twice * 0.5, angle(z.r, moved.w), moderate(moved.norm))


def _waves(exponent: Value, turn: Value) -> tuple[Value, Value, Value, Value, Value]:
    return *sinh_cosh(exponent), *sin_cos(turn), _bounded(exponent, turn)


def _sin(z: _Point) -> _Image:
    sinh, cosh, sin, cos, holds = _waves(z.r, z.w)
    return _Image(sin * cosh, cos * sinh, holds)


def _cos(z: _Point) -> _Image:
    sinh, cosh, sin, cos, holds = _waves(z.r, z.w)
    return _Image(cos * cosh, -(sin * sinh), holds)


def _sinh(z: _Point) -> _Image:
    sinh, cosh, sin, cos, holds = _waves(z.w, z.r)
    return _Image(sinh * cos, cosh * sin, holds)


def _cosh(z: _Point) -> _Image:
    sinh, cosh, sin, cos, holds = _waves(z.w, z.r)
    return _Image(cosh * cos, sinh * sin, holds)


def _tanh(z: _Point) -> _Image:
    sinh, cosh, sin, cos, holds = _waves(z.w, z.r)
    re, im = quotients([sinh * cosh, sin * cos], sinh * sinh + cos * cos)
    return _Image(re, im, holds)


def _sine_over(z: _Point) -> _Image:
    """sin z / z."""
    a, b, holds = _sin(z)
    re, im = quotients([a * z.w + b * z.r, b * z.w - a * z.r], z.norm)
    return _Image(re, im, holds & moderate(z.norm))


def _mirrored(function: Callable[[_Point], _Image]) -> Callable[[_Point], _Image]:
    """f(iz) / i, for an odd f."""

    def of_point(z: _Point) -> _Image:
        im, re, holds = function(z._replace(w=z.r, r=abs(z.w), square=z.w * z.w))
        return _Image((re.bits() ^ (z.w.bits() & SIGN_BIT)).from_bits(), im, holds)

    return of_point


def _arctanh(z: _Point) -> _Image:
    x = abs(z.w)
    distance = (1.0 - x) * (1.0 - x) + z.square
    excess = 4.0 * x / distance
    re = logarithm_of(excess + 1.0, excess)
    im = angle(z.r + z.r, (1.0 - x) * (1.0 + x) - z.square)
    return _Image((re * 0.25).copysign(z.w), im * 0.5, moderate(distance))


def _ellipse(z: _Point) -> tuple[Value, Value]:
    """arcosh a and √(a² - w²), where a is the mean distance of z from ±1. Nothing cancels."""
    x = abs(z.w)
    far, near = ((d * d + z.square).sqrt() + d for d in (x + 1.0, abs(x - 1.0)))
    common = z.square / far
    slight = z.square / near.at_least(TINY)
    past_one = (common + (x < 1.0).choose(slight, near)) * 0.5  # a - 1
    past_x = (common + (x < 1.0).choose(near, slight)) * 0.5  # a - x
    excess = past_one + (past_one * (past_one + 2.0)).sqrt()
    return logarithm_of(excess + 1.0, excess), (past_x * (past_x + x + x)).sqrt()


def _arcsin(z: _Point) -> _Image:
    im, side = _ellipse(z)
    return _Image(angle(abs(z.w), side).copysign(z.w), im, z.ordinary)


def _arccosh(z: _Point) -> _Image:
    re, side = _ellipse(z)
    return _Image(re, angle(side, z.w), z.ordinary)


def _arccos(z: _Point) -> _Image:
    im, re, holds = _arccosh(z)
    return _Image(re, -im, holds)


exp = _analytic(_exp, InPlane(np.exp))
exp2 = _analytic(_exp, InPlane(np.exp2), math.log(2))
expm1 = _analytic(_expm1, InPlane(np.expm1))
log = _analytic(_log, logarithm(np.log))
log2 = _analytic(lambda z: _log(z, 2.0), logarithm(np.log2))
log10 = _analytic(lambda z: _log(z, 10.0), logarithm(np.log10))
log1p = _analytic(_log1p, InPlane(np.log1p, real_part_grows))
sin = _analytic(_sin, InPlane(np.sin))
cos = _analytic(_cos, InPlane(np.cos))
tan = _analytic(_mirrored(_tanh), InPlane(np.tan))
sinc = _analytic(_sine_over, InPlane(np.sinc), math.pi)
sinh = _analytic(_sinh, InPlane(np.sinh))
cosh = _analytic(_cosh, InPlane(np.cosh))
tanh = _analytic(_tanh, InPlane(np.tanh))
arcsin = _analytic(_arcsin, InPlane(np.arcsin, imaginary_part_grows))
arccos = _analytic(_arccos, InPlane(np.arccos, imaginary_part_grows))
arctan = _analytic(_mirrored(_arctanh), InPlane(np.arctan))
arcsinh = _analytic(_mirrored(_arcsin), InPlane(np.arcsinh, real_part_grows))
arccosh = _analytic(_arccosh, InPlane(np.arccosh, real_part_grows))
arctanh = _analytic(_arctanh, InPlane(np.arctanh))


@formula(QUATERNION, careful=InPlane(np.sqrt, rescale_power, tiny=True))
def sqrt(q: Quat) -> Outcome:
    """The root is a + v / 2a, where 2a² = |q| + w = |v|² / (|q| - w)."""
    z = _Point.of(q)
    total = z.norm.sqrt() + abs(z.w)
    negative = z.w < 0.0
    a = ((negative & ~z.real).choose(z.square / total, total) * 0.5).sqrt()
    x, *others = quotients(q.vector, (a + a).at_least(TINY))
    on_cut = negative & z.real
    v = [on_cut.choose(a.copysign(q.x), x), *others]
    return _assemble(on_cut.choose(0.0, a), a.like(1.0), v), z.ordinary


class _Power(NamedTuple):
    """a + b v, where v is the vector part of the base."""

    a: Value
    b: Value
    holds: Value


def _whole_power(z: _Point, t: Value, whole: Value) -> _Power:
    """By squaring. It needs no root, so integers stay exact."""

    def times(p: Parts, q: Parts) -> Parts:
        return p[0] * q[0] - p[1] * z.square * q[1], p[0] * q[1] + p[1] * q[0]

    digits = (whole.choose(abs(t), 0.0) + _INTEGERS).bits() & (2**_WHOLE_BITS - 1)
    largest = digits.reduce(Value.at_least)
    total = Variable(t.like(1.0)), Variable(t.like(0.0))
    with loop(0, _WHOLE_BITS) as step:
        bit = _WHOLE_BITS - 1 - step
        with when(largest >> bit):
            before = [x.value for x in total]
            squared = times(before, before)
            with_base = times(squared, (z.w, t.like(1.0)))
            for part, x, y in zip(total, with_base, squared, strict=True):
                part.value = (digits >> bit & 1).choose(x, y)
    a, b = (x.value for x in total)
    norm = a * a + b * b * z.square
    a, b = quotients([a, (t < 0.0).choose(-b, b)], (t < 0.0).choose(norm, 1.0))
    return _Power(a, b, moderate(norm))


def _real_power(q: Quat, t: Value) -> Outcome:
    """qᵗ. A zero within the plane of an axis is declined: NumPy's method decides its sign."""
    z = _Point.of(q)
    whole = ((abs(t) + _INTEGERS) - _INTEGERS == abs(t)) & (abs(t) < _LARGEST_WHOLE)
    found = Variable(_Power(t, t, whole))
    with when((~whole).any()):
        log_modulus, turn, _ = _log(z)
        re, im, holds = _polar(log_modulus.rounded_product(t), turn.rounded_product(t))
        found.value = _Power(re, im / z.r, holds & (abs(t) > 1e-50))
    with when(whole.any()):
        pairs = zip(_whole_power(z, t, whole), found.value, strict=True)
        found.value = _Power._make(whole.choose(x, y) for x, y in pairs)
    a, b, holds = found.value
    signed = (all_zero([q.x, q.y]) | all_zero([q.x, q.z])) & (a * b == 0.0)
    # Every method takes +0 + 0i, to a positive power, to itself.
    zero = all_zero(q) & ((q.w.bits() | q.x.bits()) >= 0) & (t > 0.0)
    result = _assemble(zero.choose(z.w, a), zero.choose(1.0, b), q.vector)
    return result, zero | (holds & z.ordinary & ~signed & ~all_zero([q.y, q.z]))


def _power(base: Quat, exponent: Quat) -> Outcome:
    """exp(log(base) exponent). Real exponents are left to `_real_power`."""
    log_base, holds = _apply(_log, base)
    result, bounded = _apply(_exp, log_base.times(exponent))
    both_complex = all_zero([base.y, base.z, exponent.y, exponent.z])
    is_general = moderate(dot(exponent.vector, exponent.vector)) & ~both_complex
    return result, holds & bounded & is_general


def _careful_power(of_real: Formula, a: Floats, b: Floats) -> Floats:
    """By way of the complex power wherever that applies."""
    result = np.zeros(a.shape)
    a_parts = a[:, 1:] != 0
    b_parts = b[:, 1:] != 0
    left = b_parts.any(axis=1)  # the rows that are still to do
    result[~left] = of_real(a[~left], b[~left, 0])
    a_real = ~a_parts.any(axis=1)
    on_one_axis = left & ((a_parts | b_parts).sum(axis=1) == 1)
    for axis in (1, 2, 3):
        # The logarithm of a negative real lies in the plane of i, and in no other.
        planar = on_one_axis & b_parts[:, axis - 1] & ((axis == 1) | ~a_real)
        z = np.power(*[x[planar].take([0, axis], axis=1).view(complex)[:, 0] for x in (a, b)])
        result[planar, 0] = z.real
        result[planar, axis] = z.imag
        left &= ~planar
    positive = left & a_real & ~(a[:, 0] < 0)
    result[positive] = through_plane(lambda z, r: np.power(r, z), b[positive], a[positive, 0])
    left &= ~positive
    result[left] = through_plane(np.exp, multiply(log(a[left]), b[left]))
    return result


def powers(function: np.ufunc) -> tuple[Formula, Formula]:
    """The formulas for any exponent and for a real one, whose reals have this ufunc's digits."""
    careful = InPlane(function, rescale_power, tiny=True)
    of_real = Formula(_real_power, QUATERNION, REAL, careful=careful, long=True)
    of_any = functools.partial(_careful_power, of_real)
    return Formula(_power, QUATERNION, QUATERNION, careful=of_any, long=True), of_real
