"""Angles, axes and arcs, as formulas. They decline zeros, and callers bring the careful forms."""

from ..codegen import Quat, Value
from .driver import Formula, formula
from .elements import QUATERNION, REAL, VECTOR, Outcome, Parts
from .vector_math import (
    ANGLE_LIMIT,
    TINY,
    all_zero,
    angle,
    cross,
    dot,
    length,
    moderate,
    quotients,
    sin_cos,
)

# Within this of a half turn neither way is shorter, so the signs that were given decide.
TIE = 1e-15


def _between(p: Quat, q: Quat, hand: Value | float) -> tuple[Quat, Value]:
    """p̄ q if `hand` is 1, and q p̄ if it is -1: they differ in the sign of the cross product.

    Taking a multiple of p from q leaves the vector part as it is, and stops it from cancelling.
    """
    along = dot(p, q)
    norm = dot(p, p)
    d = q.minus(p.scaled(along / norm))
    terms = zip(p.vector, d.vector, cross(p.vector, d.vector), strict=True)
    vector = [p.w * y - d.w * x - z * hand for x, y, z in terms]
    # Products of two small factors could vanish unnoticed, so the moduli must not be small.
    holds = moderate(norm * norm * norm) & moderate(dot(q, q) * dot(q, q) * dot(q, q))
    return Quat(along, *vector), holds


turn_between = Formula(lambda p, q: _between(p, q, 1.0), QUATERNION, QUATERNION)


@formula(QUATERNION, gives=REAL, long=True)
def rotation_angle(q: Quat) -> Outcome:
    """The angle of the rotation."""
    height, exact = length(q.vector)
    return angle(height, abs(q.w)) * 2.0, exact & moderate(dot(q, q))


@formula(QUATERNION, gives=VECTOR)
def rotation_axis(q: Quat) -> Outcome:
    """The unit vector part of whichever of ±q has a positive first nonzero component."""
    lead = q.w.choose(q.w, q.x.choose(q.x, q.y.choose(q.y, q.z)))
    sign = lead.like(1.0).copysign(lead)
    square = dot(q.vector, q.vector)
    real = all_zero(q.vector)
    unit = [x * sign + 0.0 for x in quotients(q.vector, square.sqrt())]
    parts = [real.choose(i, x) for x, i in zip(unit, (1.0, 0.0, 0.0), strict=True)]
    return parts, (moderate(square) | real) & moderate(dot(q, q))


@formula(QUATERNION, QUATERNION, gives=REAL, long=True)
def angle_between(p: Quat, q: Quat) -> Outcome:
    """The angle of the rotation from p to q."""
    turn, holds = _between(p, q, 1.0)
    height, exact = length(turn.vector)
    return angle(height, abs(turn.w)) * 2.0, holds & exact


@formula(QUATERNION, QUATERNION, REAL, gives=VECTOR, long=True)
def vector_between(p: Quat, q: Quat, hand: Value) -> Outcome:
    """The rotation vector from p to q, in the body's frame if `hand` is 1, else -1."""
    turn, holds = _between(p, q, hand)
    height, exact = length(turn.vector)
    size = angle(height, abs(turn.w)) * 2.0 / height.at_least(TINY)
    scale = size.copysign(turn.w + height * TIE)
    return [x * scale + 0.0 for x in turn.vector], holds & exact


@formula(QUATERNION, VECTOR, long=True)
def times_exp(q: Quat, v: Parts) -> Outcome:
    """q exp v, for a unit q and a vector v."""
    height, exact = length(v)
    sine, cosine = sin_cos(height)
    scale = sine / height.at_least(TINY)
    return q.times(Quat(cosine, *[x * scale for x in v])), exact & (height < ANGLE_LIMIT)


def _arc(a: Quat, b: Quat, t: Value) -> tuple[Quat, Value]:
    """The point at t on the great circle from the unit a to the unit b, and never to -b."""
    along = dot(a, b)
    across = b.minus(a.scaled(along))
    height, exact = length(across)
    sine, cosine = sin_cos(angle(height, along) * t)
    point = a.scaled(cosine).plus(across.scaled(sine / height.at_least(TINY)))
    return point, exact & (along > -0.99)  # nearly opposite points leave `across` inexact


arc = Formula(_arc, QUATERNION, QUATERNION, REAL, long=True)


@formula(QUATERNION, QUATERNION, QUATERNION, QUATERNION, REAL)
def quadrangle(q0: Quat, a: Quat, b: Quat, q1: Quat, t: Value) -> Outcome:
    """Shoemake's curve from `q0` to `q1`, with the control points `a` and `b`."""
    chord, first = _arc(q0, q1, t)
    control, second = _arc(a, b, t)
    point, third = _arc(chord, control, t * (1.0 - t) * 2.0)
    return point, first & second & third
