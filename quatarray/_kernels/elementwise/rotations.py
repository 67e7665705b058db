"""Rotations, as formulas. They decline a zero quaternion, and callers bring the careful forms."""

import math

from ..codegen import Quat, Value, Variable, when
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


def _unit(q: Quat) -> tuple[Quat, Value]:
    norm = dot(q, q)
    return Quat.of(quotients(q, norm.sqrt())), moderate(norm)


normalize = Formula(_unit, QUATERNION, long=True)


@formula(QUATERNION, QUATERNION, gives=REAL)
def inner(a: Quat, b: Quat) -> Outcome:
    """The inner product as 4-vectors."""
    total = dot(a, b) + 0.0
    return total, abs(total) < math.inf


def _turned(q: Quat, v: Parts) -> tuple[Parts, Value]:
    """q v q⁻¹ = v + 2 (w c + u × c) / |q|², where q = w + u and c = u × v."""
    norm = dot(q, q)
    scale = 2.0 / norm
    c = cross(q.vector, v)
    terms = zip(v, c, cross(q.vector, c), strict=True)
    turned = [(q.w * y + z) * scale + x for x, y, z in terms]
    return turned, moderate(norm) & (moderate(dot(v, v)) | all_zero(v))


rotate = Formula(_turned, QUATERNION, VECTOR, gives=VECTOR)


@formula(QUATERNION, QUATERNION)
def rotate_parts(q: Quat, p: Quat) -> Outcome:
    """q p q⁻¹, for a quaternion p."""
    turned, holds = _turned(q, p.vector)
    return Quat(p.w, *turned), holds


@formula(QUATERNION, QUATERNION, REAL, long=True)
def slerp(q0: Quat, q1: Quat, t: Value) -> Outcome:
    """a cos tθ + b sin tθ, where a and b are the orthonormal pair that `q0` and ±`q1` span."""
    start, holds = _unit(q0)
    sign = (dot(q0, q1) < 0.0).choose(-1.0, 1.0)
    along = dot(start, q1)
    across = q1.minus(start.scaled(along))
    height, exact = length(across)
    turn = angle(height, abs(along)) * t
    sine, cosine = sin_cos(turn)
    sideways = across.scaled(sine * (sign / height.at_least(TINY))).map(lambda x: x + 0.0)
    point = Variable(start.scaled(cosine).plus(sideways))
    with when((t == 1.0).any()):  # end on q1 itself, as t = 0 starts on q0
        end = _unit(q1)[0].map(lambda x: x * sign + 0.0)
        point.value = end.where(t == 1.0, point.value)
    return point.value, holds & exact & moderate(dot(q1, q1)) & (abs(turn) < ANGLE_LIMIT)


@formula(QUATERNION)
def unit_scalar_last(q: Quat) -> Outcome:
    """q / |q| in SciPy's order. Its own reordering takes several times as long."""
    (w, x, y, z), holds = _unit(q)
    return (x, y, z, w), holds


@formula(QUATERNION)
def to_scalar_last(q: Quat) -> Outcome:
    """(w, x, y, z) as (x, y, z, w)."""
    return (*q.vector, q.w), None


@formula(QUATERNION)
def from_scalar_last(parts: Parts) -> Outcome:
    """(x, y, z, w) as (w, x, y, z)."""
    x, y, z, w = parts
    return Quat(w, x, y, z), None
