"""Rotations by ordinary quaternions, as vector formulas. They decline a quaternion that is zero."""

import math

from ..codegen.values import Variable, when
from .analytic_vectors import cross, moderate
from .fused import Parts, Result, all_zero, any_lane, dot, fused
from .vector_math import ANGLE_LIMIT, angle, below, quotients, sin_cos


def _unit(q: Parts) -> Result:
    norm = dot(q, q)
    return quotients(q, norm.sqrt()), moderate(norm)


normalize = fused(4, 4, vectors=2)(_unit)


@fused(4, 4, 1)
def inner(a: Parts, b: Parts) -> Result:
    """The inner product as 4-vectors."""
    total = dot(a, b) + 0.0
    return [total], below(abs(total), math.inf)


def _turned(q: Parts, v: Parts) -> Result:
    """q v q⁻¹ = v + 2 (w c + u × c) / |q|², where q = w + u and c = u × v."""
    norm, c = dot(q, q), cross(q[1:], v)
    scale = 2.0 / norm
    turned = [(q[0] * y + z) * scale + x for x, y, z in zip(v, c, cross(q[1:], c), strict=True)]
    return turned, moderate(norm) & (moderate(dot(v, v)) | all_zero(v))


rotate = fused(4, 3, 3)(_turned)


@fused(4, 4, 4)
def rotate_parts(q: Parts, p: Parts) -> Result:
    """q p q⁻¹, for a quaternion p."""
    turned, right = _turned(q, p[1:])
    return [p[0], *turned], right


@fused(4, 4, 1, 4, vectors=2)
def slerp(q0: Parts, q1: Parts, fraction: Parts) -> Result:
    """a cos tθ + b sin tθ, where a and b are the orthonormal pair that `q0` and ±`q1` span."""
    (start, right), t = _unit(q0), fraction[0]
    sign = below(dot(q0, q1), 0.0).choose(t.like(-1.0), 1.0)
    along = dot(start, q1)
    across = [y - along * x for x, y in zip(start, q1, strict=True)]
    square = dot(across, across)
    height = square.sqrt()
    turn = angle(height, abs(along)) * t
    sine, cosine = sin_cos(turn)
    scale = sine * (sign / height.at_least(1e-300))
    parts = [Variable(x * cosine + (y * scale + 0.0)) for x, y in zip(start, across, strict=True)]
    with when(any_lane(t.equals(1.0))):  # end on q1 itself, as t = 0 starts on q0
        for part, x in zip(parts, _unit(q1)[0], strict=True):
            part.value = t.equals(1.0).choose(x * sign + 0.0, part.value)
    right &= moderate(dot(q1, q1)) & ((square > 1e-280) | all_zero(across))
    return [part.value for part in parts], right & below(abs(turn), ANGLE_LIMIT)


@fused(4, 4)
def to_scalar_last(q: Parts) -> Result:
    """q / |q| in SciPy's order. Its own reordering takes several times as long."""
    (w, *v), right = _unit(q)
    return [*v, w], right


@fused(4, 4)
def from_scalar_last(q: Parts) -> Result:
    """(x, y, z, w) as (w, x, y, z)."""
    return [q[3], *q[:3]], moderate(dot(q, q))
