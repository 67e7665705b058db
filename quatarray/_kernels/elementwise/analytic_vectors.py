"""Analytic functions and powers of ordinary values, as vector formulas.

They work in the plane of q, like `analytic.py`, which takes the elements that they decline. They
never overflow or underflow, and for q = 0 they give the signed zeros of the complex function.

They are a few units in the last place from exact, where NumPy is within one or two. So they decline
real and complex values, for which users expect NumPy's digits, such as 3 for log10(1000).
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from ..codegen.values import Value, Variable, loop, when
from .fused import Fused, Parts, Result, all_zero, any_lane, dot, fused
from .vector_math import (
    ANGLE_LIMIT,
    EXP_LIMIT,
    angle,
    below,
    exponentials,
    log,
    quotients,
    sin_cos,
    sinh_cosh,
)

_LARGEST_WHOLE = 100.0  # below this NumPy too multiplies out a whole exponent


def moderate(square: Value) -> Value:
    """The mask of the squares whose products with each other stay well within the float range."""
    return below(square, 1e100) & (square > 1e-100)


class _Point(NamedTuple):
    """q as w + r u, where r² = `square`."""

    w: Value
    r: Value
    square: Value
    real: Value
    ordinary: Value

    @property
    def norm(self) -> Value:
        return self.w * self.w + self.square


# The real and imaginary part of a complex function, and the mask of the lanes where they hold.
_Image: TypeAlias = tuple[Value, Value, Value]


def _point(q: Parts) -> _Point:
    w, square, real = q[0], dot(q[1:], q[1:]), all_zero(q[1:])
    ordinary = (moderate(square) | real) & (moderate(w * w) | all_zero([w]))
    return _Point(w, square.sqrt(), square, real, ordinary)


def _assemble(w: Value, scale: Value, v: Parts) -> Parts:
    """w + scale v. A zero keeps its sign only as a complex x, where it is a side of a cut."""
    zero = all_zero(v[1:]).choose(w.like(-0.0), 0.0)
    return w, scale * v[0] + zero, *[scale * x + 0.0 for x in v[1:]]


def _through_plane(function: Callable[[_Point], _Image], q: Parts) -> Result:
    z = _point(q)
    x, *others = quotients(q[1:], z.real.choose(z.r.like(1.0), z.r))
    axis = [z.real.choose(x.like(1.0).copysign(q[1]), x), *others]
    re, im, right = function(z)
    return _assemble(re, im, axis), right & z.ordinary


def _left_to_numpy(q: Parts) -> Value:
    """The mask of the real and complex elements, but for zero."""
    return all_zero(q[2:]) & ~all_zero(q[:2])


def _in_plane(function: Callable[[_Point], _Image]) -> Fused:
    @functools.wraps(function)
    def formula(q: Parts) -> Result:
        result, right = _through_plane(function, q)
        return result, right & ~_left_to_numpy(q)

    return fused(4, 4, vectors=2)(formula)


def _bounded(exponent: Value, turn: Value) -> Value:
    return below(abs(exponent), EXP_LIMIT) & below(abs(turn), ANGLE_LIMIT)


def _polar(exponent: Value, turn: Value) -> _Image:
    size, (sine, cosine) = exponentials(exponent)[0], sin_cos(turn)
    return size * cosine, size * sine, _bounded(exponent, turn)


def _exp(z: _Point) -> _Image:
    return _polar(z.w, z.r)


@fused(4, 4, vectors=2)
def _exp2(q: Parts) -> Result:
    result, right = _through_plane(_exp, [x.rounded_product(x.like(math.log(2))) for x in q])
    return result, right & ~_left_to_numpy(q)


def _expm1(z: _Point) -> _Image:
    (size, excess), (sine, cosine) = exponentials(z.w), sin_cos(z.r)
    versine = (cosine > 0.0).choose(sine * sine / (cosine + 1.0), 1.0 - cosine)
    return excess * cosine - versine, size * sine, _bounded(z.w, z.r)


def _log(z: _Point, base: float = math.e) -> _Image:
    high, low = abs(z.w).at_least(z.r), abs(z.w).at_most(z.r)
    twice = log(z.norm, (high - 1.0) * (high + 1.0) + low * low, base)
    return twice * 0.5, angle(z.r, z.w) * (1 / math.log(base)), moderate(z.norm)


def _log2(z: _Point) -> _Image:
    return _log(z, 2.0)


def _log10(z: _Point) -> _Image:
    return _log(z, 10.0)


def _log1p(z: _Point) -> _Image:
    moved = z._replace(w=z.w + 1.0)
    twice = log(moved.norm, z.w * (z.w + 2.0) + z.square)
    return twice * 0.5, angle(z.r, moved.w), moderate(moved.norm)


def _waves(exponent: Value, turn: Value) -> tuple[Value, Value, Value, Value, Value]:
    return *sinh_cosh(exponent), *sin_cos(turn), _bounded(exponent, turn)


def _sin(z: _Point) -> _Image:
    sinh, cosh, sin, cos, right = _waves(z.r, z.w)
    return sin * cosh, cos * sinh, right


def _cos(z: _Point) -> _Image:
    sinh, cosh, sin, cos, right = _waves(z.r, z.w)
    return cos * cosh, -(sin * sinh), right


def _sinh(z: _Point) -> _Image:
    sinh, cosh, sin, cos, right = _waves(z.w, z.r)
    return sinh * cos, cosh * sin, right


def _cosh(z: _Point) -> _Image:
    sinh, cosh, sin, cos, right = _waves(z.w, z.r)
    return cosh * cos, sinh * sin, right


def _tanh(z: _Point) -> _Image:
    sinh, cosh, sin, cos, right = _waves(z.w, z.r)
    re, im = quotients([sinh * cosh, sin * cos], sinh * sinh + cos * cos)
    return re, im, right


def _mirrored(function: Callable[[_Point], _Image], z: _Point) -> _Image:
    """f(iz) / i, for an odd f."""
    im, re, right = function(z._replace(w=z.r, r=abs(z.w), square=z.w * z.w))
    return (re.bits() ^ (z.w.bits() & -(2**63))).from_bits(), im, right


def _tan(z: _Point) -> _Image:
    return _mirrored(_tanh, z)


def _arctanh(z: _Point) -> _Image:
    x = abs(z.w)
    distance = (1.0 - x) * (1.0 - x) + z.square
    excess = 4.0 * x / distance
    re, im = log(excess + 1.0, excess), angle(z.r + z.r, (1.0 - x) * (1.0 + x) - z.square)
    return (re * 0.25).copysign(z.w), im * 0.5, moderate(distance)


def _arctan(z: _Point) -> _Image:
    return _mirrored(_arctanh, z)


def _ellipse(z: _Point) -> tuple[Value, Value]:
    """arcosh a and √(a² - w²), where a is the mean distance of z from ±1. Nothing cancels."""
    x = abs(z.w)
    far, near = ((d * d + z.square).sqrt() + d for d in (x + 1.0, abs(x - 1.0)))
    common, slight = z.square / far, z.square / near.at_least(1e-300)
    past_one = (common + (x < 1.0).choose(slight, near)) * 0.5
    past_x = (common + (x < 1.0).choose(near, slight)) * 0.5
    excess = past_one + (past_one * (past_one + 2.0)).sqrt()
    return log(excess + 1.0, excess), (past_x * (past_x + x + x)).sqrt()


def _arcsin(z: _Point) -> _Image:
    im, side = _ellipse(z)
    return angle(abs(z.w), side).copysign(z.w), im, z.ordinary


def _arcsinh(z: _Point) -> _Image:
    return _mirrored(_arcsin, z)


def _arccosh(z: _Point) -> _Image:
    re, side = _ellipse(z)
    return re, angle(side, z.w), z.ordinary


def _arccos(z: _Point) -> _Image:
    im, re, right = _arccosh(z)
    return re, -im, right


@fused(4, 4)
def _sqrt(q: Parts) -> Result:
    # The root is a + v / 2a, where 2a² = |q| + w = |v|² / (|q| - w).
    z = _point(q)
    total, negative = z.norm.sqrt() + abs(z.w), below(z.w, 0.0)
    a = ((negative & ~z.real).choose(z.square / total, total) * 0.5).sqrt()
    x, *others = quotients(q[1:], (a + a).at_least(1e-300))
    cut = negative & z.real
    v = [cut.choose(a.copysign(q[1]), x), *others]
    return _assemble(cut.choose(a.like(0.0), a), a.like(1.0), v), z.ordinary


_EXPONENTIAL = _exp, _expm1, _sin, _cos, _tan, _sinh, _cosh, _tanh
_LOGARITHMIC = _log, _log2, _log10, _log1p, _arcsin, _arccos, _arctan, _arcsinh, _arccosh, _arctanh
FORMULAS = {f.__name__[1:]: _in_plane(f) for f in _EXPONENTIAL + _LOGARITHMIC}
FORMULAS |= {"sqrt": _sqrt, "exp2": _exp2}


def _whole_power(z: _Point, t: Value, whole: Value) -> _Image:
    """(w + v)ᵗ as a + b v, by squaring. It needs no root, so integers stay exact."""

    def times(p: Parts, q: Parts) -> Parts:
        return p[0] * q[0] - p[1] * z.square * q[1], p[0] * q[1] + p[1] * q[0]

    digits = (whole.choose(abs(t), 0.0) + 2.0**52).bits() & 127
    largest = digits.fold(Value.at_least)
    total = [Variable(t.like(x)) for x in (1.0, 0.0)]
    with loop(0, largest.like(7)) as step, when((largest >> (6 - step)).nonzero()):
        before = [slot.value for slot in total]
        squared, odd = times(before, before), (digits & (largest.like(64) >> step)).nonzero()
        for slot, x, y in zip(total, times(squared, (z.w, t.like(1.0))), squared, strict=True):
            slot.value = odd.choose(x, y)
    a, b = (slot.value for slot in total)
    norm = a * a + b * b * z.square
    a, b = quotients([a, (t < 0.0).choose(-b, b)], (t < 0.0).choose(norm, 1.0))
    return a, b, moderate(norm)


@fused(4, 1, 4, vectors=2)
def real_power(q: Parts, exponent: Parts) -> Result:
    """qᵗ. A zero within the plane of an axis is declined: NumPy's method decides its sign."""
    z, t = _point(q), exponent[0]
    whole = ((abs(t) + 2.0**52) - 2.0**52).equals(abs(t)) & below(abs(t), _LARGEST_WHOLE)
    image = [Variable(x) for x in (t, t, whole)]
    with when(any_lane(~whole)):
        log_modulus, turn, _ = _log(z)
        re, im, right = _polar(log_modulus.rounded_product(t), turn.rounded_product(t))
        for slot, x in zip(image, (re, im / z.r, right & (abs(t) > 1e-50)), strict=True):
            slot.value = x
    with when(any_lane(whole)):
        for slot, x in zip(image, _whole_power(z, t, whole), strict=True):
            slot.value = whole.choose(x, slot.value)
    re, scale, right = (slot.value for slot in image)
    signed = (all_zero(q[1:3]) | all_zero(q[1::2])) & (re * scale).equals(0.0)
    # Every method takes +0 + 0i, to a positive power, to itself.
    zero = all_zero(q) & ((q[0].bits() | q[1].bits()) >= 0) & ~(t <= 0.0)
    parts = _assemble(zero.choose(z.w, re), zero.choose(t.like(1.0), scale), q[1:])
    return parts, zero | (right & z.ordinary & ~signed & ~all_zero(q[2:]))


@fused(4, 4, 4, vectors=2)
def power(base: Parts, exponent: Parts) -> Result:
    """exp(log(base) exponent). Real exponents are left to `real_power`."""
    (a, *u), right = _through_plane(_log, base)
    b, *v = exponent
    vector = [(a * y + x * b) + z for x, y, z in zip(u, v, cross(u, v), strict=True)]
    result, bounded = _through_plane(_exp, [a * b - dot(u, v), *vector])
    both_complex = all_zero([*base[2:], *exponent[2:]])
    return result, right & bounded & moderate(dot(v, v)) & ~both_complex


def cross(a: Parts, b: Parts) -> Parts:
    """The cross product of two 3-vectors."""
    return [a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)]
