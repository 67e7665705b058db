"""Loops along series of orientations. Arrays are (samples, tracks, components).

`hand` is 1 where turns multiply from the right (the body's frame), and -1 where from the left.
"""

import math
from typing import TypeAlias

from ..runtime.jit import FLOAT, Floats, device, inline, kernel, reads, writes
from .scalars import LARGE, SMALL, get, hamilton, is_finite, over, put, scaled, squared

Vector: TypeAlias = tuple[float, float, float]
Nodes: TypeAlias = tuple[int, int, int, int]  # the samples of a polynomial, or -1 for none
Stencil: TypeAlias = tuple[Nodes, tuple[tuple[float, float], ...]]  # with their weights

# A step is *short* beside one that is over this many times as long. A polynomial that takes its
# slope from a short step carries the noise of two samples across the whole of the long one.
UNEVEN = 4.0

_STEPS = 4  # between the samples that a derivative uses
_MOST_GAIN = 16.0  # times the shortest step. At the end of an even series the gain is 8.6
_AGREEMENT = 0.5  # of the spread cubic's distance from the straight line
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


@inline
def _squared_distance(a: Vector, b: Vector) -> float:
    return squared((0.0, *_plus(a, -1.0, b)))


@inline
def _slope(
    steps: Floats, t: Floats, hand: float, track: int, i: int, low: int, high: int
) -> tuple[Vector, float]:
    """That at sample i of the polynomial through the rotation vectors to samples `low` to `high`.

    Also its *gain*: the sum of the sizes of their weights, which is the factor on their noise.
    """
    slope = 0.0, 0.0, 0.0
    gain = 0.0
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
            gain += abs(above / under)
    return slope, gain


@inline
def _shortest_step(t: Floats, low: int, high: int) -> float:
    shortest = math.inf
    for j in range(low, high):
        shortest = min(shortest, t[j + 1] - t[j])
    return shortest


@device
def _steady_slope(
    steps: Floats, t: Floats, hand: float, track: int, i: int, low: int, high: int, full: Vector
) -> Vector:
    """For a sample that lies far to one side of the others, where the `full` slope extrapolates.

    The furthest samples are dropped until the gain is moderate. The full slope stays only if it
    differs from that one by less than dropping one more sample does.
    """
    most = _MOST_GAIN / _shortest_step(t, low, high)
    steady = rough = full
    gain = math.inf
    was_moderate = False
    while not was_moderate and high - low > 1:
        steady = rough
        was_moderate = gain <= most
        if t[i] - t[low] > t[high] - t[i]:
            low += 1
        else:
            high -= 1
        rough, gain = _slope(steps, t, hand, track, i, low, high)
    return full if _squared_distance(full, steady) < _squared_distance(steady, rough) else steady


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
            slope = math.nan, math.nan, math.nan
            if high > low:
                slope, gain = _slope(steps, t, hand, track, i, low, high)
                if gain * _shortest_step(t, low, high) > _MOST_GAIN:
                    slope = _steady_slope(steps, t, hand, track, i, low, high, slope)
            out[i, track, 0], out[i, track, 1], out[i, track, 2] = slope


@inline
def _gauss_weight(t: Floats, i: int, nodes: Nodes, j: int) -> tuple[float, float]:
    """Lagrange's polynomial for node j at the two Gauss points of step i, times h / 4."""
    if nodes[j] < 0:
        return 0.0, 0.0
    h = t[i + 1] - t[i]
    unit = 1.0 / h
    early = late = under = 1.0
    for k in range(4):
        if k != j and nodes[k] >= 0:
            middle = (t[i] - t[nodes[k]]) * unit + 0.5
            early *= middle - _GAUSS
            late *= middle + _GAUSS
            under *= (t[nodes[j]] - t[nodes[k]]) * unit
    share = 0.25 * h / under
    return early * share, late * share


@inline
def _stencil(t: Floats, i: int, nodes: Nodes) -> Stencil:
    first, second = _gauss_weight(t, i, nodes, 0), _gauss_weight(t, i, nodes, 1)
    return nodes, (first, second, _gauss_weight(t, i, nodes, 2), _gauss_weight(t, i, nodes, 3))


@inline
def _at_gauss_points(omega: Floats, track: int, stencil: Stencil) -> tuple[Vector, Vector]:
    """h ω / 4 at the two points."""
    nodes, weights = stencil
    a = b = 0.0, 0.0, 0.0
    for j in range(4):
        rate = _at(omega, max(nodes[j], 0), track)
        a, b = _plus(a, weights[j][0], rate), _plus(b, weights[j][1], rate)
    return a, b


@device
def _as_far_again(t: Floats, end: int, way: int) -> int:
    """Going on from the `end` of a step, the first sample that is as far as the step is long."""
    h = abs(t[end] - t[end - way])
    j = end
    while 0 <= j < len(t) and abs(t[j] - t[end]) < h:
        j += way
    return j if j < len(t) else -1


@inline
def _distance(a: tuple[Vector, Vector], b: tuple[Vector, Vector]) -> float:
    """Between two pairs of vectors."""
    return math.sqrt(_squared_distance(a[0], b[0]) + _squared_distance(a[1], b[1]))


@kernel(reads(3), reads(1), FLOAT, writes(3))
def integrate(omega: Floats, t: Floats, hand: float, out: Floats) -> float:
    """Go on from ``out[0]`` by Magnus steps, with `omega` a cubic through the nearest samples.

    Where a short step lies among those samples, a cubic through spread ones takes its place,
    unless the two are in `_AGREEMENT`. Returns the sum of the angles of all steps.
    """
    total = 0.0
    for i in range(len(t) - 1):
        low = max(min(i - 1, len(t) - 4), 0)
        high = min(low + 3, len(t) - 1)
        nodes = low, low + 1, low + 2 if high > low + 1 else -1, high if high > low + 2 else -1
        near = spread = line = _stencil(t, i, nodes)
        uneven = UNEVEN * _shortest_step(t, low, high) < t[i + 1] - t[i]
        if uneven:
            spread = _stencil(t, i, (i, i + 1, _as_far_again(t, i, -1), _as_far_again(t, i + 1, 1)))
            line = _stencil(t, i, (i, i + 1, -1, -1))
        for track in range(out.shape[1]):
            rates = _at_gauss_points(omega, track, near)
            if uneven:
                steady = _at_gauss_points(omega, track, spread)
                straight = _at_gauss_points(omega, track, line)
                if not _distance(rates, steady) < _AGREEMENT * _distance(steady, straight):
                    rates = steady
            a, b = rates
            x, y, z = _plus(_plus(a, 1.0, b), 4 * _GAUSS * hand, _cross(a, b))
            half = math.sqrt(x * x + y * y + z * z)
            total += 2 * half
            scale = math.sin(half) / half if half > 0.0 else 1.0
            step = math.cos(half), x * scale, y * scale, z * scale
            q = get(out[i], track)
            q = hamilton(q, step) if hand > 0.0 else hamilton(step, q)
            put(out[i + 1], track, scaled(q, 1.5 - 0.5 * squared(q)))  # Newton's step to |q| = 1
    return total
