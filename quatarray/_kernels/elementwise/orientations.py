"""Angles, axes and arcs of ordinary quaternions, as vector formulas. They decline zeros."""

from ..codegen.values import Value
from .analytic_vectors import cross, moderate
from .fused import Parts, Result, all_zero, dot, fused
from .vector_math import ANGLE_LIMIT, angle, below, quotients, sin_cos

# Within this of a half turn neither way is shorter, so the signs that were given decide.
TIE = 1e-15


def _length(v: Parts) -> tuple[Value, Value]:
    """|v|, and the mask of the lanes in which its square has not underflowed."""
    square = dot(v, v)
    return square.sqrt(), below(square.like(1e-280), square) | all_zero(v)


def _between(p: Parts, q: Parts, hand: Value | float) -> Result:
    """p̄ q if `hand` is 1, and q p̄ if it is -1.

    Taking a multiple of p from q leaves the vector part as it is, and stops it from cancelling.
    """
    along, norm = dot(p, q), dot(p, p)
    share = along / norm
    d = [y - share * x for x, y in zip(p, q, strict=True)]
    terms = zip(p[1:], d[1:], cross(p[1:], d[1:]), strict=True)
    vector = [p[0] * y - d[0] * x - z * hand for x, y, z in terms]
    # Products of two small factors could vanish unnoticed, so the moduli must not be small.
    right = moderate(norm * norm * norm) & moderate(dot(q, q) * dot(q, q) * dot(q, q))
    return [along, *vector], right


@fused(4, 1, vectors=2)
def rotation_angle(q: Parts) -> Result:
    """The angle of the rotation."""
    height, right = _length(q[1:])
    return [angle(height, abs(q[0])) * 2.0], right & moderate(dot(q, q))


@fused(4, 3)
def rotation_axis(q: Parts) -> Result:
    """The unit vector part of whichever of ±q has a positive first nonzero component."""
    lead, square = q[3], dot(q[1:], q[1:])
    for x in q[2::-1]:
        lead = x.nonzero().choose(x, lead)
    sign, real = lead.like(1.0).copysign(lead), all_zero(q[1:])
    unit = [x * sign + 0.0 for x in quotients(q[1:], square.sqrt())]
    parts = [real.choose(x.like(i), x) for x, i in zip(unit, (1.0, 0.0, 0.0), strict=True)]
    return parts, (moderate(square) | real) & moderate(dot(q, q))


@fused(4, 4, 1, vectors=2)
def angle_between(p: Parts, q: Parts) -> Result:
    """The angle of the rotation from p to q."""
    (w, *v), right = _between(p, q, 1.0)
    height, exact = _length(v)
    return [angle(height, abs(w)) * 2.0], right & exact


@fused(4, 4, 1, 3, vectors=2)
def vector_between(p: Parts, q: Parts, hand: Parts) -> Result:
    """The rotation vector from p to q, in the body's frame if `hand` is 1, else -1."""
    (w, *v), right = _between(p, q, hand[0])
    height, exact = _length(v)
    scale = (angle(height, abs(w)) * 2.0 / height.at_least(1e-300)).copysign(w + height * TIE)
    return [x * scale + 0.0 for x in v], right & exact


@fused(4, 3, 4, vectors=2)
def times_exp(q: Parts, v: Parts) -> Result:
    """q exp v, for a unit q and a vector v."""
    height, right = _length(v)
    sine, cosine = sin_cos(height)
    scale = sine / height.at_least(1e-300)
    terms = zip(v, cross(q[1:], v), strict=True)
    product = [-dot(q[1:], v), *[q[0] * y + z for y, z in terms]]
    parts = [x * cosine + y * scale for x, y in zip(q, product, strict=True)]
    return parts, right & below(height, ANGLE_LIMIT)


def _arc(a: Parts, b: Parts, t: Value) -> Result:
    """The point at t on the great circle from the unit a to the unit b, and never to -b."""
    along = dot(a, b)
    across = [y - along * x for x, y in zip(a, b, strict=True)]
    height, right = _length(across)
    sine, cosine = sin_cos(angle(height, along) * t)
    scale = sine / height.at_least(1e-300)
    parts = [x * cosine + y * scale for x, y in zip(a, across, strict=True)]
    return parts, right & below(-along, 0.99)  # nearly opposite points leave `across` inexact


@fused(4, 4, 4, 4, 1, 4)
def quadrangle(q0: Parts, a: Parts, b: Parts, q1: Parts, fraction: Parts) -> Result:
    """Shoemake's curve from `q0` to `q1`, with the control points `a` and `b`."""
    t = fraction[0]
    (chord, first), (control, second) = _arc(q0, q1, t), _arc(a, b, t)
    parts, third = _arc(chord, control, t * (1.0 - t) * 2.0)
    return parts, first & second & third
