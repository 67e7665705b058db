"""Slopes of orientation series whose steps may be very uneven.

A slope from a short step is right for smooth samples, and is mostly noise for measured ones. The
times cannot tell which it is. So it is compared with a slope from samples that lie further apart:
it stays if they confirm it, and otherwise theirs takes its place.
"""

import numpy as np
from numpy.typing import NDArray

from .._core.hints import Bools
from .._kernels.elementwise import orientations as formulas
from .._kernels.elementwise import series as kernels
from .._kernels.elementwise.series import UNEVEN
from .._kernels.runtime.jit import Floats, Integers
from .measures import careful_vector_between

_STRIDE = 64  # steps in a mean step. Bursts that follow one another may have twice as many
_LOOSE_BURST = 8  # samples; so few that lie close together are taken for chance
_TIGHT = 32.0  # more are a burst only if a step beside them is so many times their span


def contiguous(x: NDArray[np.float64 | np.int64]) -> Floats:
    """As the kernels of series take it."""
    return np.require(x, float, ["C", "A"])


def _between(p: Floats, q: Floats, hand: float = 1.0) -> Floats:
    """The rotation vectors from p to q, the short way round."""
    return formulas.vector_between(p, q, np.array(hand), careful=careful_vector_between)


def lengths(v: Floats) -> Floats:
    """Of 3-vectors, without underflow, and with their axis kept."""
    found: Floats = np.hypot(np.hypot(v[..., :1], v[..., 1:2]), v[..., 2:])
    return found


def _along_time(x: Floats, like: Floats) -> Floats:
    """One number for each sample, to broadcast with `like`."""
    return x.reshape(-1, *[1] * (like.ndim - 1))


def _tangents_at_gaps(unit: Floats, t: Floats, rates: Floats, at: Integers) -> Floats:
    """The angular velocity at the samples `at`, each of which has a short step and a long one."""
    before, after = t[at] - t[at - 1], t[at + 1] - t[at]
    gap_follows = after > before
    long = rates[np.where(gap_follows, at, at - 1)]
    short = rates[np.where(gap_follows, at - 1, at)]
    # The first sample on the short side that is as far away as the gap is long, or else the end.
    earlier = np.searchsorted(t, t[at] - after, side="right") - 1
    later = np.searchsorted(t, t[at] + before)
    far = np.where(gap_follows, earlier, later).clip(0, len(t) - 1)
    reach = t[far] - t[at]
    wide = _between(unit[at], unit[far]) / _along_time(reach, unit)
    too_near = UNEVEN * abs(reach) < np.maximum(before, after)
    wide = np.where(np.isnan(wide) | _along_time(too_near, unit), long, wide)
    # Along a smooth curve, the rate of the short step lies about midway between the other two.
    confirmed = lengths(short - long) <= lengths(wide - long)
    tangents: Floats = (long + np.where(confirmed, short, (wide + long) / 2)) / 2
    return tangents


def control_vectors(unit: Floats, t: Floats) -> tuple[Floats, Floats]:
    """For each step, the logarithms of squad's control points relative to its start and its end.

    They lie h / 4 times the difference between the step's mean angular velocity and the one at
    the sample, which is the mean of the two steps beside it. So the velocity is continuous.
    """
    h = np.diff(t)
    widths = _along_time(h, unit)
    rates = _between(unit[:-1], unit[1:]) / widths
    tangents = np.concatenate([rates[:1], (rates[:-1] + rates[1:]) / 2, rates[-1:]])
    uneven = (h[1:] > UNEVEN * h[:-1]) | (h[:-1] > UNEVEN * h[1:])
    if uneven.any():
        at = np.flatnonzero(uneven) + 1
        unknown = np.isnan(tangents[at])
        tangents[at] = np.where(unknown, np.nan, _tangents_at_gaps(unit, t, rates, at))
    leaving, arriving = tangents[:-1] - rates, rates - tangents[1:]
    for x in leaving, arriving:
        x[np.isnan(x)] = 0  # beside a missing sample, as at an end
        x *= widths / 4
    return leaving, arriving


def _either_side(choose: np.ufunc, of_steps: Floats) -> Floats:
    """For each sample, `np.fmin` or `np.fmax` of the values of the steps beside it."""
    padded = np.concatenate([of_steps[:1], of_steps, of_steps[-1:]])
    chosen: Floats = choose(padded[:-1], padded[1:])
    return chosen


def _slopes(parts: Floats, t: Floats, hand: float) -> Floats:
    out = np.empty((*parts.shape[:2], 3))
    kernels.differentiate(contiguous(_between(parts[:-1], parts[1:], hand)), t, hand, out)
    return out


def _in_bursts(t: Floats) -> Bools:
    """For each step, whether it lies within a burst: a run of steps that are unusually short.

    A long run counts only if it takes next to no time beside the pause next to it. Otherwise the
    rate of sampling has changed, or the sensor sleeps between recordings.
    """
    h = np.diff(t)
    if UNEVEN * h.min() >= h.max():
        return np.zeros(len(h), bool)
    # The usual step is a mean over enough samples to span a burst, and too few for most of these
    # means to span one dropout. So the samples between two dropouts are no burst.
    stride = min(_STRIDE, max(len(t) // 4, 1))
    short: Bools = UNEVEN * stride * h < np.median(np.diff(t[::stride]))
    first, last = np.flatnonzero(np.diff(short, prepend=False, append=False)).reshape(-1, 2).T
    around = np.pad(h, 1)
    is_tight = _TIGHT * (t[last] - t[first]) < np.maximum(around[first], around[last + 1])
    steps = last - first
    short[short] = np.repeat(is_tight | (steps < _LOOSE_BURST), steps)
    return short


def velocities(parts: Floats, t: Floats, hand: float) -> Floats:
    """The angular velocities of (samples, tracks, 4)."""
    near = _slopes(parts, t, hand)
    in_burst = _in_bursts(t)
    if not in_burst.any():
        return near
    # Stamps that a computer gave on arrival are nearest to the truth for a burst's last sample.
    kept = np.flatnonzero(np.append(~in_burst, True))
    burst = np.searchsorted(kept, np.arange(len(t)))
    thinned = _slopes(parts[kept], t[kept], hand)
    wide = thinned[burst]
    # A smooth velocity differs from that by about its rate of change times the sample's lead.
    h = _along_time(np.diff(t[kept]), near)
    change = _either_side(np.fmax, lengths(np.diff(thinned, axis=0)) / h)[burst]
    lead = _along_time(t[kept][burst] - t, near)
    tolerance = change * (2 * lead + _either_side(np.fmin, h)[burst] / 2)
    if len(kept) < 3:  # two samples show no change at all
        tolerance = 2 * lengths(wide)
    confirmed = lengths(near - wide) <= tolerance
    return np.where(confirmed | np.isnan(near), near, wide)
