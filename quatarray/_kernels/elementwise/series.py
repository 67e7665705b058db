"""Loops along series of orientations. Arrays are (samples, tracks, components).

`hand` is 1 where turns multiply from the right (the body's frame), and -1 where from the left.
"""

import math
from typing import TypeAlias

from ..runtime.jit import FLOAT, Floats, inline, kernel, reads, writes
from .scalars import LARGE, SMALL, get, hamilton, is_finite, over, put, scaled, squared

Vector: TypeAlias = tuple[float, float, float]

_STEPS = 4  # between the samples that a derivative uses
_GAUSS = math.sqrt(3) / 6  # from the middle of [0, 1] to its two Gauss points


@inline
def _at(a: Floats, i: int, track: int) -> Vector:
    return a[i, track, 0], a[i, track, 1], a[i, track, 2]


@inline
def _plus(a: Vector, c: float, b: Vector) -> Vector:
    return a[0] + c * b[0], a[1] + c * b[1], a[2] + c * b[2]


@inline
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel(reads(4), writes(2), writes(4))
def unflip(q: Floats, last: Floats, out: Floats) -> None:
    """Do a batch of series. `last` is scratch for each track's latest usable quaternion."""
    for batch in range(q.shape[0]):
        for track in range(q.shape[2]):
            put(last, track, (0.0, 0.0, 0.0, 0.0))
        for i in range(q.shape[1]):
            for track in range(q.shape[2]):
                x = y = get(q[batch, i], track)
                if not SMALL < squared(x) < LARGE:
                    y = over(x, max(abs(x[0]), abs(x[1]), abs(x[2]), abs(x[3])))
                if is_finite(y):
                    p = get(last, track)
                    along = (p[0] * y[0] + p[1] * y[1]) + (p[2] * y[2] + p[3] * y[3])
                    sign = math.copysign(1.0, along + 0.0)
                    x = scaled(x, sign)
                    put(last, track, scaled(y, sign))
                put(out[batch, i], track, x)


@inline
def _composed(a: Vector, b: Vector, hand: float) -> Vector:
    """Two rotation vectors as one, by Baker, Campbell and Hausdorff. Near steps err by O(h⁵)."""
    c = _cross(a, b)
    return _plus(_plus(_plus(a, 1.0, b), 0.5 * hand, c), 1 / 12, _cross(_plus(a, -1.0, b), c))


@kernel(reads(3), reads(1), FLOAT, writes(3))
def differentiate(steps: Floats, t: Floats, hand: float, out: Floats) -> None:
    """The slope at each sample of the polynomial through the rotation vectors to its neighbours.

    `steps` are those from each sample to the next. One that is NaN ends the series.
    """
    for i in range(len(t)):
        for track in range(out.shape[1]):
            low = high = i
            for _ in range(_STEPS):
                if high - low < _STEPS and low > 0 and not math.isnan(steps[low - 1, track, 0]):
                    low -= 1
                if high - low < _STEPS and high < len(steps):
                    high += not math.isnan(steps[high, track, 0])
            slope = (0.0, 0.0, 0.0) if high > low else (math.nan, math.nan, math.nan)
            unit = 1.0 / (t[high] - t[low])
            for way, stop in (1, high + 1), (-1, low - 1):
                turn = 0.0, 0.0, 0.0
                for j in range(i + way, stop, way):
                    step = _plus((0.0, 0.0, 0.0), way, _at(steps, min(j, j - way), track))
                    turn = _composed(turn, step, hand)
                    above = 1.0
                    under = t[j] - t[i]
                    for k in range(low, high + 1):
                        if k != i and k != j:
                            above *= (t[i] - t[k]) * unit
                            under *= (t[j] - t[k]) * unit
                    slope = _plus(slope, above / under, turn)
            out[i, track, 0], out[i, track, 1], out[i, track, 2] = slope


@kernel(reads(3), reads(1), FLOAT, writes(2), writes(3))
def integrate(omega: Floats, t: Floats, hand: float, weights: Floats, out: Floats) -> None:
    """Go on from ``out[0]`` by Magnus steps, with `omega` a cubic through the nearest samples.

    `weights` is (2, 4) scratch, for Lagrange's polynomials at the Gauss points.
    """
    count = min(len(t), 4)
    for i in range(len(t) - 1):
        low = max(min(i - 1, len(t) - count), 0)
        h = t[i + 1] - t[i]
        unit = 1.0 / h
        for j in range(count):
            early = late = under = 1.0
            for k in range(count):
                if k != j:
                    middle = (t[i] - t[low + k]) * unit + 0.5
                    early *= middle - _GAUSS
                    late *= middle + _GAUSS
                    under *= (t[low + j] - t[low + k]) * unit
            share = 0.25 * h / under
            weights[0, j], weights[1, j] = early * share, late * share
        for track in range(out.shape[1]):
            a = b = 0.0, 0.0, 0.0  # h ω / 4 at the two points
            for j in range(count):
                rate = _at(omega, low + j, track)
                a, b = _plus(a, weights[0, j], rate), _plus(b, weights[1, j], rate)
            x, y, z = _plus(_plus(a, 1.0, b), 4 * _GAUSS * hand, _cross(a, b))
            half = math.sqrt(x * x + y * y + z * z)
            scale = math.sin(half) / half if half > 0.0 else 1.0
            step = math.cos(half), x * scale, y * scale, z * scale
            q = get(out[i], track)
            q = hamilton(q, step) if hand > 0.0 else hamilton(step, q)
            put(out[i + 1], track, scaled(q, 1.5 - 0.5 * squared(q)))  # Newton's step to |q| = 1
